/** The track slots: take a file, show its tracks, and play, scrub and freeze them. */

import { showControls } from "./controls.js";
import { byId, create, find, isPressed, onDrag, onSegment, setAttributes, setText } from "./dom.js";
import { Lines } from "./lines.js";
import { records } from "./osc.js";
import { clamp, timeText } from "./units.js";
import { upload } from "./upload.js";
import { Values } from "./values.js";

const SLOTS = 16;
const MOST_LINES = 3000;
const PLAYBACK_KEYS = ["speed", "loop", "loop_start", "loop_end"];

/** @param {import("./values.js").Key[]} keys */
const arrange = (keys) => [
    { title: "playback", tone: "motion", keys: keys.filter(({ name }) => PLAYBACK_KEYS.includes(name)) },
    {
        title: "sound",
        tone: "source",
        keys: keys.filter(({ name }) => ![...PLAYBACK_KEYS, "position"].includes(name)),
    },
];

export class Slots {
    #slot = 0;
    #lines = new Lines();
    #buttons = Array.from({ length: SLOTS }, (_, slot) =>
        create(
            "button",
            { type: "button", value: slot, "aria-label": `Slot ${slot}`, "aria-pressed": String(slot === 0) },
            String(slot),
        ),
    );
    #progress = find("progress", HTMLProgressElement);
    /** @type {number[][][]} */
    #arriving = [];
    /** @type {Map<number, string>} the names of our uploads, which the daemon does not know */
    #fileNames = new Map();
    #isUploading = false;
    #thawedSpeed = 1;

    /** @param {import("./link.js").Link} link */
    constructor(link) {
        this.link = link;
        this.values = new Values(link, "/slot/0");
        this.values.onChange.push((name) => this.#show(name));
        showControls(byId("slot-controls"), this.values, arrange);
        byId("slots").append(...this.#buttons);
        onSegment(byId("slots"), (slot) => this.#choose(Number(slot)));
        link.on("open", () => this.#choose(this.#slot));
        link.on("/track/value", ([slot, name, value]) => this.#hear(Number(slot), String(name), value));
        link.on(
            "/track/line",
            ([slot, ...points]) => slot === this.#slot && this.#arriving.push(records(points.map(Number), 3)),
        );
        link.on(
            "/done",
            ([address]) => address === "/track/outline" && this.#lines.show(this.#arriving.splice(0)),
        );
        this.#offerTransport();
        this.#offerFiles();
    }

    /** @param {number} slot */
    #choose(slot) {
        this.#slot = slot;
        this.#arriving = [];
        this.values.load(`/slot/${slot}`);
        for (const fact of ["duration", "tracks", "playing"]) this.link.send("/track/get", slot, fact);
        this.link.send("/track/outline", slot, MOST_LINES);
    }

    /**
     * @param {number} slot
     * @param {string} name
     * @param {import("./osc.js").Argument} value
     */
    #hear(slot, name, value) {
        if (name === "playing") this.#buttons[slot].classList.toggle("busy", value === 1);
        if (slot !== this.#slot) return;
        if (name === "name") this.#choose(slot);
        else if (name === "analysed") this.#showProgress("Analysing…", Number(value));
        else this.values.hear(name, Number(value));
    }

    /**
     * @param {string} text
     * @param {number} percent 0 hides the bar.
     */
    #showProgress(text, percent) {
        this.#progress.hidden = percent === 0;
        this.#progress.value = percent;
        if (percent > 0) setText(byId("slot-facts"), text);
    }

    /** @param {string} [changed] */
    #show(changed) {
        const { values } = this;
        const name = values.text("load");
        const [duration, position] = [values.number("duration"), values.number("position")];
        const hasTracks = values.number("tracks") > 0;

        setText(
            byId("slot-name"),
            hasTracks ? name || (this.#fileNames.get(this.#slot) ?? "Upload") : `Slot ${this.#slot}`,
        );
        if (changed === "tracks")
            setText(
                byId("slot-facts"),
                hasTracks ? `${values.number("tracks")} tracks, ${timeText(duration)}` : "Empty",
            );
        byId("drop-hint").hidden = hasTracks;
        setAttributes(byId("play"), { "aria-pressed": values.number("playing") === 1 });
        setAttributes(byId("freeze"), { "aria-pressed": values.number("speed", 1) === 0 });
        setAttributes(this.#lines.plot.canvas, {
            "aria-valuemax": duration,
            "aria-valuenow": position,
            "aria-valuetext": timeText(position),
        });
        Object.assign(this.#lines, { duration, position });
        this.#lines.plot.repaint();
    }

    /** @param {boolean} isFrozen */
    #freeze(isFrozen) {
        this.#thawedSpeed = this.values.number("speed") || this.#thawedSpeed;
        this.values.set("speed", isFrozen ? 0 : this.#thawedSpeed);
        if (isFrozen && this.#lines.duration > 0) this.link.send("/track/play", this.#slot);
    }

    /** Scrubbing is a freeze that the finger moves. @param {import("./dom.js").Point} first */
    #scrub(first) {
        const [wasPlaying, wasFrozen] = ["play", "freeze"].map((id) => isPressed(byId(id)));
        /** @param {import("./dom.js").Point} point */
        const move = ({ x }) => this.values.set("position", this.#lines.secondsAt(x));

        if (this.#lines.duration === 0) return undefined;
        move(first);
        this.#freeze(true);
        return {
            move,
            end: () => {
                if (!wasPlaying) this.link.send("/track/stop", this.#slot);
                if (!wasFrozen) this.#freeze(false);
            },
        };
    }

    #offerTransport() {
        const { canvas } = this.#lines.plot;

        byId("play").addEventListener("click", () =>
            this.link.send(isPressed(byId("play")) ? "/track/stop" : "/track/play", this.#slot),
        );
        byId("freeze").addEventListener("click", () => this.#freeze(!isPressed(byId("freeze"))));
        byId("clear").addEventListener("click", () => this.link.send("/track/clear", this.#slot));
        onDrag(canvas, (point) => this.#scrub(point));
        canvas.addEventListener("keydown", (event) => {
            const by = { ArrowLeft: -0.01, ArrowRight: 0.01, PageDown: -0.1, PageUp: 0.1, Home: -1, End: 1 }[
                event.key
            ];
            const { duration, position } = this.#lines;

            if (!by) return;
            event.preventDefault();
            this.values.set("position", clamp(position + by * duration, 0, duration));
        });
    }

    /** A file may be dropped anywhere, since a browser would leave the page for one that missed. */
    #offerFiles() {
        const input = find("file", HTMLInputElement);

        byId("open").addEventListener("click", () => input.click());
        input.addEventListener("change", () => {
            this.#take(input.files?.[0]);
            input.value = "";
        });
        addEventListener("dragover", (event) => {
            event.preventDefault();
            document.body.classList.add("dropping");
        });
        addEventListener("dragleave", () => document.body.classList.remove("dropping"));
        addEventListener("drop", (event) => {
            event.preventDefault();
            document.body.classList.remove("dropping");
            this.#buttons.find((button) => button === event.target)?.click();
            this.#take(event.dataTransfer?.files[0]);
        });
    }

    /** @param {File | undefined} file */
    async #take(file) {
        const slot = this.#slot;

        if (!file || this.#isUploading) return;
        this.#isUploading = true;
        byId("views").querySelector("button[value=tracks]")?.dispatchEvent(new Event("click"));
        try {
            await upload(this.link, slot, file, (fraction) => this.#showProgress("Sending…", 100 * fraction));
            this.#fileNames.set(slot, file.name);
            this.#show();
        } catch (error) {
            setText(byId("slot-facts"), `${file.name}: ${error instanceof Error ? error.message : error}`);
        }
        this.#showProgress("", 0);
        this.#isUploading = false;
    }
}
