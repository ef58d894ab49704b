// usage: node browser.js
// Starts Chromium. Each line of input is a JSON string, the body of an async function that can use
// `open`, `page` and `problems`. Each line of output is its result or its error, as JSON.
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

const AsyncFunction = (async () => {}).constructor;
const browser = await chromium.launch({
    executablePath: "/usr/bin/chromium",
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"],
});
const problems = [];
let page;

async function open(url, options) {
    page = await browser.newPage(options);
    page.on("pageerror", (error) => problems.push(String(error)));
    page.on("console", (entry) => entry.text().includes("Content Security") && problems.push(entry.text()));
    await page.goto(url);
}

for await (const line of createInterface({ input: process.stdin })) {
    try {
        const run = new AsyncFunction("open", "page", "problems", JSON.parse(line));

        console.log(JSON.stringify({ result: (await run(open, page, problems)) ?? null }));
    } catch (error) {
        console.log(JSON.stringify({ error: String(error) }));
    }
}
await browser.close();
