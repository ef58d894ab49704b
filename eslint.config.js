import js from "@eslint/js";
import globals from "globals";

const markup = ["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
  property,
  message: "Names and descriptions are text, never markup. Use textContent.",
}));

export default [
  { ignores: ["build*/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  {
    files: ["clients/web/**/*.js"],
    languageOptions: { globals: globals.browser },
    rules: { "no-eval": "error", "no-restricted-properties": ["error", ...markup] },
  },
  {
    files: ["tests/**/*.{js,mjs}"], // These run in Node, and pass some functions to the page.
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
  },
];
