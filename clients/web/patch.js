/** The chosen channel's patch: its name, its keys in groups, and MIDI learn. */

import { showControls } from "./controls.js";
import { byId, isPressed, setAttributes, setText } from "./dom.js";
import { travelOf } from "./travel.js";

/** @typedef {import("./values.js").Key} Key */

/** The sections, the most used first, with their colours. Any other section comes last. */
const TONES = new Map([
    ["spectrum", "source"],
    ["unison", "source"],
    ["filter", "shaping"],
    ["formant", "shaping"],
    ["envelope", "motion"],
    ["noise", "source"],
    ["comb", "shaping"],
    ["vibrato", "motion"],
    ["tremolo", "motion"],
    ["lfo", "motion"],
    ["lfo2", "motion"],
    ["lfo3", "motion"],
    ["lfo4", "motion"],
    ["envelope2", "motion"],
    ["envelope3", "motion"],
    ["patch", "source"],
    ["reverb", "shaping"],
    ["response", "motion"],
    ["drawbars", "source"],
    ["track", "source"],
]);

/** These sections share one card, which shows one of them at a time. */
const MODULATORS = /^(lfo\d?|envelope\d)$/;

/** @param {Key} key */
const sectionOf = (key) => (key.name.includes(".") ? key.name.split(".")[0] : "patch");

/** @param {Key[]} keys */
function arrange(keys) {
    return [...new Set([...TONES.keys(), ...keys.map(sectionOf)])]
        .map((title) => ({
            title,
            tone: TONES.get(title) ?? "source",
            isTab: MODULATORS.test(title),
            keys: keys.filter((key) => sectionOf(key) === title),
        }))
        .filter((group) => group.keys.length > 0);
}

/**
 * While the button is down, a press on a control maps it to the next controller that moves.
 * @param {import("./link.js").Link} link
 * @param {import("./values.js").Values} patch
 * @param {() => number} channel
 */
function offerLearning(link, patch, channel) {
    const [button, status, controls] = ["learn", "learning", "controls"].map(byId);

    /** @type {(isOn: boolean, text: string) => void} */
    function setMode(isOn, text) {
        setAttributes(button, { "aria-pressed": isOn });
        document.body.classList.toggle("learning", isOn);
        controls.querySelector(".waiting")?.classList.remove("waiting");
        setText(status, text);
    }

    /** @param {Event} event */
    function choose(event) {
        const cell = event.target instanceof Element ? event.target.closest(".control") : null;
        const key = patch.keys.get(cell?.getAttribute("data-key") ?? "");

        if (!isPressed(button) || !key) return;
        event.preventDefault();
        event.stopPropagation();
        if (key.name === "output")
            return setMode(true, "The output is not a key of the patch, so it cannot be mapped.");

        const ends = key.choices || key.type === "T" ? [] : [0, 1].map(travelOf(key).toValue);

        link.send("/patch/learn", channel(), key.name, ...ends);
        setMode(true, `Move a controller on channel ${channel()} for ${key.name}.`);
        cell?.classList.add("waiting");
    }

    button.addEventListener("click", () =>
        setMode(!isPressed(button), isPressed(button) ? "" : "Choose a control."),
    );
    controls.addEventListener("click", choose, true);
    controls.addEventListener("keydown", (event) => event.key === "Enter" && choose(event), true);
    link.on("/patch/learned", ([, name, number, kind]) =>
        setMode(false, `${kind === "nrpn" ? "NRPN" : "Controller"} ${number} now moves ${name}.`),
    );
}

/**
 * @param {import("./link.js").Link} link
 * @param {import("./values.js").Values} patch
 * @param {() => number} channel
 */
export function showPatch(link, patch, channel) {
    showControls(byId("controls"), patch, arrange);
    offerLearning(link, patch, channel);
    byId("new").addEventListener("click", () => link.send("/patch/reset", channel()));
    patch.onChange.push(() => {
        setText(byId("patch-name"), patch.text("load") || "Untitled");
        setText(byId("patch-description"), patch.text("patch.description"));
    });
    link.on("/patch/value", ([number, name, value]) => {
        if (number === channel()) patch.hear(String(name), typeof value === "string" ? value : Number(value));
    });
    link.on(
        "/output/channel.value",
        ([number, output]) => number === channel() && patch.hear("output", Number(output)),
    );
}
