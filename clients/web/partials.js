/** The patch's partials as bars that a finger draws, under the curve of the filter and the formants. */

import { byId, onDrag, setAttributes, setText } from "./dom.js";
import { records } from "./osc.js";
import { INK, Plot } from "./plot.js";
import { clamp, decibelText, fromDecibels, mix, noteName, rounded, toDecibels } from "./units.js";

/** @typedef {{ratio: number, amp: number, targetRatio: number, targetAmp: number}} Partial */

const [FLOOR_DB, TOP_DB] = [-60, 6];
const MARGIN = { left: 34, right: 8, top: 22, bottom: 20 };
const ASK_MS = 100;
const RESPONSE_MS = 40;
const RENEW_MS = 25;

/** The keys that change the list of partials, which only the daemon can work out. */
const SOURCE_KEYS = ["spectrum.shape", "spectrum.target", "spectrum.partials", "spectrum.frame"];

export class Partials {
    isDrawing = false;

    /** @type {Map<number, Partial>} by number */
    #partials = new Map();
    #source = "partials";
    /** @type {{place: number, amp: number, held: number, peak: number}[]} as /patch/response gives it */
    #response = [];
    #scale = 1;
    #chosen = 1;
    #responseTimer = 0;
    #askTimer = 0;
    #renewTimer = 0;
    #plot = new Plot("partials", () => this.#paint());

    /**
     * @param {import("./link.js").Link} link
     * @param {import("./values.js").Values} patch
     * @param {import("./keyboard.js").Keyboard} keyboard
     * @param {() => number} channel
     */
    constructor(link, patch, keyboard, channel) {
        this.link = link;
        this.patch = patch;
        this.keyboard = keyboard;
        this.channel = channel;
        link.on("/patch/partials.reply", ([number, source, ...rest]) => {
            if (number === channel() && !this.isDrawing) this.#adopt(String(source), rest.map(Number));
        });
        link.on("/patch/response.reply", ([number, ...rest]) => {
            if (number !== channel()) return;
            this.#response = records(rest.map(Number), 5).map(([place, , amp, held, peak]) => ({
                place,
                amp,
                held,
                peak,
            }));
            this.#plot.repaint();
        });
        link.on("/tuning/value", () => this.#askResponse());
        patch.onChange.push((name) => {
            if (!name || SOURCE_KEYS.includes(name)) this.#ask();
            this.#askResponse();
        });
        patch.onSet.push((name) => SOURCE_KEYS.includes(name) && this.#renew());
        keyboard.onNote.push(() => {
            if (this.#source === "instrument") this.#ask();
            this.#askResponse();
        });
        onDrag(this.#plot.canvas, (point) => this.#draw(point));
        this.#plot.canvas.addEventListener("keydown", (event) => this.#onKey(event));
        for (const type of ["focus", "blur"])
            this.#plot.canvas.addEventListener(type, () => this.#plot.repaint());
    }

    get #count() {
        return this.#plot.width > 600 ? 64 : 24;
    }

    get #pitch() {
        return (this.#plot.width - MARGIN.left - MARGIN.right) / this.#count;
    }

    /** @param {number} number */
    #xOf(number) {
        return MARGIN.left + (number - 0.5) * this.#pitch;
    }

    /** @param {number} amp */
    #yOf(amp) {
        const level = clamp((toDecibels(amp) - FLOOR_DB) / (TOP_DB - FLOOR_DB), 0, 1.1);

        return mix(this.#plot.height - MARGIN.bottom, MARGIN.top, level);
    }

    #ask() {
        if (this.#askTimer) return;
        this.#askTimer = setTimeout(() => {
            this.#askTimer = 0;
            this.link.send("/patch/partials", this.channel(), this.keyboard.lastKey);
        }, ASK_MS);
    }

    #askResponse() {
        if (this.#responseTimer) return;
        this.#responseTimer = setTimeout(() => {
            this.#responseTimer = 0;
            this.link.send("/patch/response", this.channel(), this.keyboard.lastKey);
        }, RESPONSE_MS);
    }

    /**
     * @param {string} source
     * @param {number[]} numbers
     */
    #adopt(source, numbers) {
        const rows = records(numbers, 5);
        const scale = source === "instrument" ? 1 / Math.max(1e-9, ...rows.map((row) => row[2])) : 1;

        this.#source = source;
        this.#scale = scale;
        this.#partials = new Map(
            rows.map(([number, ratio, amp, targetRatio, targetAmp]) => [
                number,
                { ratio, amp: scale * amp, targetRatio, targetAmp: scale * targetAmp },
            ]),
        );
        this.#describe();
        this.#plot.repaint();
    }

    /** Only a plain patch has partials to set, so any other gives way to one with what is shown. */
    #makePlain() {
        if (this.#source === "partials") return;
        this.#source = "partials";
        this.#scale = 1;
        this.#response = [];
        this.keyboard.releaseAll();
        this.link.send("/patch/reset", this.channel());
        for (const [number, { amp }] of this.#partials) {
            if (number <= this.#count) this.#send(number, amp);
            else this.#partials.delete(number);
        }
        this.patch.load();
    }

    /**
     * @param {number} number
     * @param {number} amp
     */
    #send(number, amp) {
        const old = this.#partials.get(number) ?? {
            ratio: number,
            amp: 0,
            targetRatio: number,
            targetAmp: 0,
        };
        const level = rounded(amp);

        this.#partials.set(number, {
            ...old,
            amp: level,
            targetAmp: old.targetAmp === old.amp ? level : old.targetAmp,
        });
        this.link.send(`${this.patch.root}/partials/${number}`, Number(old.ratio.toPrecision(7)), level);
    }

    /**
     * @param {number} number
     * @param {number} decibels
     */
    #setLevel(number, decibels) {
        this.#chosen = number;
        this.#send(number, decibels <= FLOOR_DB ? 0 : fromDecibels(Math.min(decibels, 0)));
        this.#renew();
        this.#askResponse();
        this.#describe();
        this.#plot.repaint();
    }

    /** Lets held notes follow. Each renewal is a crossfade, so they are spaced out. */
    #renew() {
        if (this.#renewTimer) return;
        this.#renewTimer = setTimeout(() => {
            this.#renewTimer = 0;
            this.link.send("/patch/renew", this.channel());
        }, RENEW_MS);
    }

    /** A stroke sounds the last key, unless something is already playing. @param {import("./dom.js").Point} first */
    #draw(first) {
        /** @param {import("./dom.js").Point} point */
        const placeOf = ({ x, y }) => ({
            number: clamp(Math.ceil((x - MARGIN.left) / this.#pitch), 1, this.#count),
            decibels: mix(FLOOR_DB, TOP_DB, (this.#yOf(0) - y) / (this.#yOf(0) - MARGIN.top)),
        });
        let last = placeOf(first);

        this.isDrawing = true;
        this.#makePlain();
        this.#setLevel(last.number, last.decibels);
        if (!this.keyboard.isPlaying) this.keyboard.press(this, this.keyboard.lastKey);
        return {
            move: (/** @type {import("./dom.js").Point} */ point) => {
                const now = placeOf(point);
                const steps = Math.max(Math.abs(now.number - last.number), 1);

                for (let i = 1; i <= steps; i++)
                    this.#setLevel(
                        Math.round(mix(last.number, now.number, i / steps)),
                        mix(last.decibels, now.decibels, i / steps),
                    );
                last = now;
            },
            end: () => {
                this.isDrawing = false;
                this.keyboard.lift(this);
                this.patch.load();
            },
        };
    }

    /** @param {KeyboardEvent} event */
    #onKey(event) {
        const across = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
        const up = { ArrowDown: -3, ArrowUp: 3, Home: FLOOR_DB, End: -FLOOR_DB }[event.key];

        if (!across && !up) return;
        event.preventDefault();
        this.#chosen = clamp(this.#chosen + (across ?? 0), 1, this.#count);
        if (up) {
            this.#makePlain();
            this.#setLevel(
                this.#chosen,
                Math.max(toDecibels(this.#partials.get(this.#chosen)?.amp ?? 0), FLOOR_DB) + up,
            );
        }
        this.#describe();
        this.#plot.repaint();
    }

    #describe() {
        const amp = this.#partials.get(this.#chosen)?.amp ?? 0;
        /** @type {Record<string, string>} */
        const hints = {
            instrument: `Measured at ${noteName(this.keyboard.lastKey)}. Drawing starts a new patch from them.`,
            layers: "This patch is made of layers. Drawing starts a new one.",
            tracks: "This patch plays tracks. Drawing starts a new one.",
        };

        setText(byId("partials-hint"), hints[this.#source] ?? "Draw to change them.");
        setAttributes(this.#plot.canvas, {
            "aria-valuenow": Math.round(clamp(toDecibels(amp), FLOOR_DB, 0)),
            "aria-valuetext": `partial ${this.#chosen}, ${decibelText(amp)}`,
        });
    }

    /** @param {"held" | "peak"} moment Where the filter's envelope is. */
    #curve(moment) {
        return this.#response
            .filter(({ place }) => place <= this.#count + 0.5)
            .map((point) => [this.#xOf(point.place), this.#yOf(point[moment])]);
    }

    #paint() {
        const plot = this.#plot;
        const floor = this.#yOf(0);
        const width = Math.max(this.#pitch - 3, 2);
        const levels = new Map(this.#response.map(({ place, amp, held }) => [place, amp * held]));

        for (let decibels = 0; decibels >= FLOOR_DB; decibels -= 20) {
            const y = Math.round(this.#yOf(fromDecibels(decibels)));

            plot.box(MARGIN.left, y, plot.width - MARGIN.left - MARGIN.right, 1, INK.text, 0.07);
            plot.label(String(decibels).replace("-", "−"), MARGIN.left - 7, y, "right");
        }
        for (let number = 1; number <= this.#count; number++) {
            const partial = this.#partials.get(number);
            const left = this.#xOf(number) - width / 2;

            if (number === this.#chosen && plot.canvas.matches(":focus-visible"))
                plot.box(left - 1, MARGIN.top, width + 2, floor - MARGIN.top, INK.text, 0.15);
            if (number === 1 || number % (this.#count > 32 ? 8 : 4) === 0)
                plot.label(String(number), this.#xOf(number), floor + 11, "center");
            if (!partial) continue;

            const drawn = this.#yOf(partial.amp);
            const heard = this.#yOf(this.#scale * (levels.get(number) ?? 0));

            plot.box(left, drawn, width, floor - drawn, INK.source, 0.2);
            plot.box(left, heard, width, floor - heard, INK.source, 0.85);
            if (drawn < floor) plot.box(left, drawn - 1, width, 2, INK.source);
        }
        if (levels.size === 0) return;
        if (this.patch.text("filter.type") === "off" && this.patch.number("formant.amount") === 0) return;
        if (this.patch.number("filter.envelope") !== 0)
            plot.line(this.#curve("peak"), INK.shaping, { opacity: 0.6, dashes: [3, 5] });
        plot.line(this.#curve("held"), INK.shaping, { width: 2, fillTo: floor });
    }
}
