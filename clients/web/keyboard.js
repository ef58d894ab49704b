/** The piano keys, played by pointer, by touch and from the computer's keyboard. */

import { byId, create, isPressed, isTyping, onDrag, setAttributes, setText } from "./dom.js";
import { clamp, noteName } from "./units.js";

/** Physical keys, so that the rows lie like a piano's in any layout. The first is a C. */
const CODES = [..."AWSEDFTGYHUJKOLP"].map((letter) => `Key${letter}`).concat("Semicolon");
const OCTAVE_CODES = new Map([
    ["KeyZ", -1],
    ["KeyX", 1],
]);
const WHITE_KEY_PIXELS = 34;
const USUAL_VELOCITY = 100;
const [LOWEST_C, HIGHEST_C] = [12, 108];

/** @param {number} key */
const isBlack = (key) => [1, 3, 6, 8, 10].includes(key % 12);

export class Keyboard {
    /** The key that was played last, for which the partials are shown. */
    lastKey = 60;
    /** @type {(() => void)[]} */
    onNote = [];

    #keys = byId("keys");
    #holdButton = byId("hold");
    /** @type {Map<number, HTMLButtonElement>} */
    #buttons = new Map();
    /** @type {Map<unknown, number>} the key that each finger or computer key holds down */
    #fingers = new Map();
    /** @type {Map<number, number>} the channel of each key that we have started and not released */
    #started = new Map();
    /** @type {Set<number>} the keys that the daemon says are held, by anyone */
    #sounding = new Set();
    #baseKey = 60;

    /**
     * @param {import("./link.js").Link} link
     * @param {() => number} channel
     */
    constructor(link, channel) {
        this.link = link;
        this.channel = channel;
        new ResizeObserver(() => this.#build()).observe(this.#keys);
        onDrag(this.#keys, (point) => this.#slide(point));
        this.#keys.addEventListener("contextmenu", (event) => event.preventDefault());
        this.#keys.addEventListener("keydown", (event) => this.#onFocusedKey(event));
        byId("octave-down").addEventListener("click", () => this.#shift(-1));
        byId("octave-up").addEventListener("click", () => this.#shift(1));
        this.#holdButton.addEventListener("click", () => {
            setAttributes(this.#holdButton, { "aria-pressed": !isPressed(this.#holdButton) });
            if (!isPressed(this.#holdButton)) this.releaseAll();
        });
        addEventListener("keydown", (event) => this.#onComputerKey(event));
        addEventListener("keyup", (event) => this.lift(event.code));
        addEventListener("blur", () => [...this.#fingers.keys()].forEach((finger) => this.lift(finger)));
        addEventListener("pagehide", () => this.releaseAll());
        link.on("close", () => this.releaseAll());
    }

    /** Whether any key is down on the channel, here or elsewhere. */
    get isPlaying() {
        return this.#started.size + this.#sounding.size > 0;
    }

    /** @param {number[]} keys */
    showSounding(keys) {
        const fresh = keys.findLast((key) => !this.#sounding.has(key));

        this.#sounding = new Set(keys);
        if (fresh !== undefined && this.#started.size === 0) this.#noteStarted(clamp(fresh, 0, 127));
        this.#light();
    }

    /**
     * @param {unknown} finger Anything that tells it from the others.
     * @param {number} key
     */
    press(finger, key, velocity = USUAL_VELOCITY) {
        if (this.#fingers.get(finger) === key || key > 127 || !this.link.isOpen) return;
        this.lift(finger);

        const isLatched = this.#started.has(key) && !this.#isFingered(key);

        this.#fingers.set(finger, key);
        if (isLatched) {
            this.#release(key);
        } else if (!this.#started.has(key)) {
            this.#started.set(key, this.channel());
            this.link.send("/note/on", this.channel(), key, velocity);
            this.#noteStarted(key);
        }
        this.#light();
    }

    /** @param {unknown} finger */
    lift(finger) {
        const key = this.#fingers.get(finger);

        this.#fingers.delete(finger);
        if (key !== undefined && !this.#isFingered(key) && !isPressed(this.#holdButton)) this.#release(key);
    }

    releaseAll() {
        this.#fingers.clear();
        for (const key of [...this.#started.keys()]) this.#release(key);
    }

    /** @param {number} key */
    #isFingered(key) {
        return [...this.#fingers.values()].includes(key);
    }

    /** @param {number} key */
    #noteStarted(key) {
        this.lastKey = key;
        for (const listener of this.onNote) listener();
    }

    /** @param {number} key */
    #release(key) {
        const channel = this.#started.get(key);

        if (channel === undefined) return;
        this.link.send("/note/off", channel, key);
        this.#started.delete(key);
        this.#sounding.delete(key);
        this.#light();
    }

    #light() {
        for (const [key, button] of this.#buttons)
            setAttributes(button, { "aria-pressed": this.#started.has(key) || this.#sounding.has(key) });
    }

    /**
     * A finger plays each key that it slides on to, and louder nearer the front.
     * @param {import("./dom.js").Point} first
     */
    #slide(first) {
        const finger = Symbol();
        /** @param {import("./dom.js").Point} point */
        const move = ({ x, y }) => {
            const { left, top } = this.#keys.getBoundingClientRect();
            const under = document.elementFromPoint(left + x, top + y);

            if (under instanceof HTMLButtonElement && under.parentElement === this.#keys)
                this.press(
                    finger,
                    Number(under.value),
                    Math.round(40 + 87 * clamp(y / under.offsetHeight, 0, 1)),
                );
        };

        move(first);
        return { move, end: () => this.lift(finger) };
    }

    /** @param {KeyboardEvent} event */
    #onComputerKey(event) {
        if (event.repeat || event.ctrlKey || event.metaKey || event.altKey || isTyping(event)) return;
        if (CODES.includes(event.code)) this.press(event.code, this.#baseKey + CODES.indexOf(event.code));
        else if (OCTAVE_CODES.has(event.code)) this.#shift(OCTAVE_CODES.get(event.code) ?? 0);
        else return;
        event.preventDefault();
    }

    /** The arrows move along the keys, and Space or Enter plays one. @param {KeyboardEvent} event */
    #onFocusedKey(event) {
        if (!(event.target instanceof HTMLButtonElement)) return;

        const key = Number(event.target.value);
        const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
        const next = step && this.#buttons.get(key + step);

        if (next) {
            event.target.tabIndex = -1;
            next.tabIndex = 0;
            next.focus();
        } else if (event.key === " " || event.key === "Enter") {
            event.preventDefault();
            if (!event.repeat) this.press(event.code, key);
        }
    }

    /** @param {number} octaves */
    #shift(octaves) {
        this.#baseKey = clamp(this.#baseKey + 12 * octaves, LOWEST_C, HIGHEST_C);
        this.#build();
    }

    /** Lays out as many keys as fit, around those that the computer's keys play. */
    #build() {
        const whites = clamp(Math.floor(this.#keys.clientWidth / WHITE_KEY_PIXELS), 8, 52);
        const octavesBelow = Math.max(Math.round((whites - 12) / 14), 0);
        const hadFocus = this.#keys.contains(document.activeElement);
        let placed = 0;

        this.#buttons.clear();
        for (let key = Math.max(this.#baseKey - 12 * octavesBelow, 0); placed < whites && key < 128; key++) {
            const button = create("button", {
                type: "button",
                class: isBlack(key) ? "black" : "white",
                value: key,
                tabindex: key === this.#baseKey ? 0 : -1,
                "aria-label": noteName(key),
                "data-letter": CODES[key - this.#baseKey]?.replace("Key", "").replace("Semicolon", ";") ?? "",
                "data-note": key % 12 === 0 ? noteName(key) : "",
            });

            button.style.setProperty("--place", String(isBlack(key) ? placed : placed++));
            this.#buttons.set(key, button);
        }
        this.#keys.style.setProperty("--whites", String(placed));
        this.#keys.replaceChildren(...this.#buttons.values());
        setText(byId("octave"), noteName(this.#baseKey));
        if (hadFocus) this.#buttons.get(this.#baseKey)?.focus();
        this.#light();
    }
}
