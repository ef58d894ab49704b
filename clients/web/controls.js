/** Knobs, menus and switches, made from what OSCQuery says of each key. */

import { create, isPressed, onDrag, setAttributes, setText } from "./dom.js";
import { travelOf } from "./travel.js";
import { clamp, valueText } from "./units.js";

/** @typedef {import("./values.js").Key} Key */
/** @typedef {import("./values.js").Values} Values */
/** @typedef {{parts: HTMLElement[], show: () => void}} Control */
/** @typedef {{title: string, tone: string, isTab?: boolean, keys: Key[]}} Group */

const TRAVEL_PIXELS = 180;
const FINE = 0.1;
const KEY_STEPS = new Map([
    ["ArrowUp", 0.01],
    ["ArrowRight", 0.01],
    ["ArrowDown", -0.01],
    ["ArrowLeft", -0.01],
    ["PageUp", 0.1],
    ["PageDown", -0.1],
    ["End", 1],
    ["Home", -1],
]);

/** @param {string} name */
const words = (name) => name.replaceAll(/[._]/g, " ");

/** @type {(values: Values, key: Key) => Control} */
function knob(values, key) {
    const travel = travelOf(key);
    const dial = create("div", {
        class: "dial",
        role: "slider",
        tabindex: 0,
        "aria-valuemin": travel.toValue(0),
        "aria-valuemax": travel.toValue(1),
    });
    const readout = create("span", { "aria-hidden": "true" });
    const place = () => travel.toPlace(values.number(key.name));
    const reset = () => key.initial !== undefined && values.set(key.name, key.initial);

    /** Goes at least as far as the next value, which for a whole number may be many steps. @param {number} by */
    function step(by) {
        let to = place() + by;

        while (to > 0 && to < 1 && travel.toValue(to) === travel.toValue(place())) to += by;
        values.set(key.name, travel.toValue(to));
    }

    onDrag(dial, (last) => {
        let at = place();

        return {
            move(point) {
                at = clamp(
                    at + ((last.y - point.y + point.x - last.x) / TRAVEL_PIXELS) * (point.isFine ? FINE : 1),
                    0,
                    1,
                );
                last = point;
                values.set(key.name, travel.toValue(at));
            },
        };
    });
    dial.addEventListener("dblclick", reset);
    dial.addEventListener("keydown", (event) => {
        const by = KEY_STEPS.get(event.key);

        if (by) step(event.shiftKey ? by * FINE : by);
        else if (event.key === "Delete" || event.key === "Backspace") reset();
        else return;
        event.preventDefault();
    });
    dial.style.setProperty("--zero", String(travel.toPlace(0)));
    return {
        parts: [dial, readout],
        show() {
            const value = values.number(key.name);

            dial.style.setProperty("--at", String(place()));
            setAttributes(dial, { "aria-valuenow": value, "aria-valuetext": valueText(key, value) });
            setText(readout, valueText(key, value));
        },
    };
}

/** @type {(values: Values, key: Key) => Control} */
function menu(values, key) {
    const select = create("select", {}, ...(key.choices ?? []).map((choice) => create("option", {}, choice)));

    select.addEventListener("change", () => values.set(key.name, select.value));
    return { parts: [select], show: () => (select.value = values.text(key.name)) };
}

/** @type {(values: Values, key: Key) => Control} */
function toggle(values, key) {
    const button = create("button", { type: "button" });

    button.addEventListener("click", () => values.set(key.name, Number(!isPressed(button))));
    return {
        parts: [button],
        show() {
            setAttributes(button, { "aria-pressed": values.number(key.name) !== 0 });
            setText(button, isPressed(button) ? "on" : "off");
        },
    };
}

/** @param {Key} key */
const isList = (key) => key.name.endsWith(".steps");

/** @type {(values: Values, key: Key) => Control} */
function list(values, key) {
    const input = create("input", { type: "text", placeholder: "1 0 0.5 0", spellcheck: "false" });

    input.addEventListener("change", () => values.set(key.name, input.value.trim() || "none"));
    return {
        parts: [input],
        show() {
            if (document.activeElement !== input) input.value = values.text(key.name).replace("none", "");
        },
    };
}

/** @param {Key} key */
function controlFor(key) {
    if (key.choices) return menu;
    if (isList(key)) return list;
    return key.type === "T" ? toggle : knob;
}

/**
 * Makes a card for one group, or for several with a tab for each.
 * @param {Group[]} groups
 * @param {(key: Key) => HTMLElement} cell
 */
function card(groups, cell) {
    const pages = groups.map(({ keys }) => create("div", {}, ...keys.map(cell)));
    const tabs = groups.map(({ title }) => create("button", { type: "button" }, title));

    /** @param {number} chosen */
    function choose(chosen) {
        pages.forEach((page, index) => (page.hidden = index !== chosen));
        tabs.forEach((tab, index) => setAttributes(tab, { "aria-pressed": index === chosen }));
    }

    tabs.forEach((tab, index) => tab.addEventListener("click", () => choose(index)));
    choose(0);
    return create(
        "fieldset",
        { class: groups[0].tone + (groups[0].isTab ? " tabbed" : "") },
        create("legend", {}, ...(groups[0].isTab ? tabs : [groups[0].title])),
        ...pages,
    );
}

/**
 * Fills a container with a control for each key, once the keys are known, and keeps them up to date.
 * @param {HTMLElement} container
 * @param {Values} values
 * @param {(keys: Key[]) => Group[]} arrange
 */
export function showControls(container, values, arrange) {
    /** @type {Map<string, Control>} */
    const controls = new Map();

    /** @param {Key} key */
    function cell(key) {
        const control = controlFor(key)(values, key);
        const label = create("span", { "aria-hidden": "true" }, words(key.name.replace(/.*\./, "")));

        controls.set(key.name, control);
        setAttributes(control.parts[0], { "aria-label": words(key.name) });
        return create(
            "div",
            { class: "control", "data-key": key.name, title: key.help },
            label,
            ...control.parts,
        );
    }

    values.onChange.push((name) => {
        if (name) return controls.get(name)?.show();
        if (controls.size === 0) {
            const groups = arrange(
                [...values.keys.values()].filter(
                    (key) => key.isSettable && (key.type !== "s" || key.choices || isList(key)),
                ),
            );
            const tabbed = groups.filter((group) => group.isTab);

            for (const group of groups) {
                if (!group.isTab) container.append(card([group], cell));
                else if (group === tabbed[0]) container.append(card(tabbed, cell));
            }
        }
        for (const control of controls.values()) control.show();
    });
}
