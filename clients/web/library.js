/** The library's patches, to search, load and save. */

import { byId, create, find, setAttributes, setText } from "./dom.js";

/**
 * @param {import("./link.js").Link} link
 * @param {import("./values.js").Values} patch
 * @param {() => number} channel
 */
export function showLibrary(link, patch, channel) {
    const list = byId("patches");
    const search = find("search", HTMLInputElement);
    const nameField = find("save-name", HTMLInputElement);
    /** @type {HTMLLIElement[]} */
    let arriving = [];
    let shownName = "";

    function mark() {
        for (const button of list.querySelectorAll("button")) {
            const isLoaded = button.value === patch.text("load");

            setAttributes(button, { "aria-pressed": isLoaded });
            if (isLoaded && shownName !== button.value) {
                button.scrollIntoView({ block: "nearest" });
                shownName = nameField.value = button.value;
            }
        }
    }

    function filter() {
        for (const item of list.querySelectorAll("li"))
            item.hidden = !item.textContent?.toLowerCase().includes(search.value.trim().toLowerCase());
    }

    link.on("/library/entry", ([, name, description]) => {
        const button = create(
            "button",
            { type: "button", value: String(name) },
            String(name),
            create("small", {}, String(description)),
        );

        button.addEventListener("click", () => link.send("/patch/load", channel(), button.value));
        arriving.push(create("li", {}, button));
    });
    link.on("/done", ([address]) => {
        if (address !== "/library/list") return;
        list.replaceChildren(...arriving);
        arriving = [];
        filter();
        mark();
    });
    link.on("open", () => {
        arriving = [];
        link.send("/library/list", "patch");
    });
    patch.onChange.push((name) => name || mark());
    search.addEventListener("input", filter);
    byId("save").addEventListener("submit", async (event) => {
        const name = nameField.value.trim();

        event.preventDefault();
        setText(byId("saved"), "");
        try {
            await link.request("/patch/save", channel(), name);
            link.send("/library/list", "patch");
            setText(byId("saved"), `Saved as ${name}.`);
        } catch (error) {
            setText(byId("saved"), `Not saved: ${error instanceof Error ? error.message : error}`);
        }
    });
}
