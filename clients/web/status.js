/** The header: the connection, the tempo, the meters, the load, the last error, and the panic button. */

import { byId, create, isTyping, setAttributes, setText } from "./dom.js";
import { records } from "./osc.js";
import { clamp, toDecibels } from "./units.js";

const FLOOR_DB = -60;
const ERROR_SECONDS = 60; // an older error is no longer shown

/** @param {number[]} peaks */
function showMeters(peaks) {
    const meters = byId("meters");

    if (meters.childElementCount !== peaks.length)
        meters.replaceChildren(...peaks.map(() => create("div", {}, create("i"))));
    meters
        .querySelectorAll("i")
        .forEach((bar, output) =>
            bar.style.setProperty(
                "--level",
                clamp(1 - toDecibels(peaks[output]) / FLOOR_DB, 0, 1).toFixed(3),
            ),
        );
}

/**
 * The tempo can be typed unless the clock follows something else.
 * @param {import("./link.js").Link} link
 */
function showTempo(link) {
    const field = /** @type {HTMLInputElement} */ (byId("tempo"));

    field.addEventListener("change", () => field.value && link.send("/clock/set", "tempo", field.value));
    link.on("/status.reply", (args) => {
        const { tempo, clock } = Object.fromEntries(records(args, 2));
        const text = String(Number(Number(tempo).toFixed(2)));

        field.disabled = clock !== "internal";
        if (field.value !== text && (field.disabled || document.activeElement !== field)) field.value = text;
        setText(byId("clock-source"), field.disabled ? `BPM, ${clock}` : "BPM");
    });
}

/**
 * @param {import("./link.js").Link} link
 * @param {() => void} onPanic
 */
export function showStatus(link, onPanic) {
    const [load, counts] = [document.createTextNode(""), create("span")];
    let [refusals, errorTimer] = [-1, 0];

    function panic() {
        link.send("/panic");
        onPanic();
    }

    showTempo(link);
    byId("load").append(counts, load);
    byId("panic").addEventListener("click", panic);
    addEventListener("keydown", (event) => event.key === "Escape" && !isTyping(event) && panic());
    link.on("open", () => {
        refusals = -1;
        document.body.classList.remove("offline");
    });
    link.on("close", () => {
        document.body.classList.add("offline");
        setText(byId("state"), "Reconnecting…");
    });
    link.on("/meters.reply", (levels) => showMeters(records(levels, 2).map(([peak]) => Number(peak))));
    link.on("/status.reply", (args) => {
        const status = Object.fromEntries(records(args, 2));

        setText(
            byId("state"),
            status.jack ? `${status.rate / 1000} kHz, period ${status.period}` : "No sound server",
        );
        setText(counts, `${status.active} partials · ${status.xruns} xruns · `);
        load.data = `${Math.round(100 * status.load)}% load`;
        if (status.rejected + status.dropped !== refusals) link.send("/errors");
        refusals = status.rejected + status.dropped;
    });
    link.on("/errors.reply", (args) => {
        const [age, text] = records(args, 2).at(-1) ?? [ERROR_SECONDS, ""];

        if (Number(age) >= ERROR_SECONDS) return;
        setText(byId("error"), String(text));
        setAttributes(byId("error"), { title: String(text) });
        clearTimeout(errorTimer);
        errorTimer = setTimeout(() => setText(byId("error"), ""), 1000 * (ERROR_SECONDS - Number(age)));
    });
}
