/** Levels, pitches and times: conversions, and how they are written. */

const NOTES = ["C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B"];

/** @type {(x: number, low: number, high: number) => number} */
export const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

/** @type {(from: number, to: number, fraction: number) => number} */
export const mix = (from, to, fraction) => from + (to - from) * fraction;

/** @param {number} amp */
export const toDecibels = (amp) => 20 * Math.log10(Math.abs(amp));

/** @param {number} decibels */
export const fromDecibels = (decibels) => 10 ** (decibels / 20);

/** @param {number} key */
export const keyToHz = (key) => 440 * 2 ** ((key - 69) / 12);

/** @param {number} hz */
export const hzToKey = (hz) => 69 + 12 * Math.log2(hz / 440);

/** @param {number} key A whole MIDI key; 60 is C4. */
export const noteName = (key) => `${NOTES[key % 12]}${Math.floor(key / 12) - 1}`;

/** Three significant digits, but every digit of a whole part. @param {number} x */
export const rounded = (x) => (Math.abs(x) >= 100 ? Math.round(x) : Number(x.toPrecision(3)));

/** @param {number} x */
export const numberText = (x) => String(rounded(x)).replace("-", "−");

/** @param {number} amp */
export function decibelText(amp) {
    return amp === 0 ? "−∞ dB" : `${numberText(Number(toDecibels(amp).toFixed(1)))} dB`;
}

/** @param {number} hz */
export const hzText = (hz) => (hz >= 10000 ? `${numberText(hz / 1000)} kHz` : `${numberText(hz)} Hz`);

/** @param {number} seconds */
export function timeText(seconds) {
    return seconds < 1 ? `${numberText(1000 * seconds)} ms` : `${numberText(seconds)} s`;
}

const SUFFIXES = new Map([
    ["dB", " dB"],
    ["dB/octave", " dB/oct"],
    ["octaves", " oct"],
    ["semitones", " st"],
    ["cents", " ct"],
    ["beats", " ♩"],
]);

/**
 * A key's value, as a knob shows it.
 * @param {import("./values.js").Key} key
 * @param {number} value
 */
export function valueText(key, value) {
    if (key.name === "output") return value < 0 ? "all" : String(value);
    if (key.name.endsWith("speed")) return `${numberText(value)}×`;
    if (key.unit === "seconds") return timeText(value);
    if (key.unit === "Hz") return hzText(value);
    if (key.unit === "gain") return decibelText(value);
    if (key.unit === "key") return value > 127 ? "none" : noteName(Math.round(value));
    if (key.unit === "fraction") return `${numberText(Math.round(1000 * value) / 10)}%`;
    return numberText(value) + (SUFFIXES.get(key.unit) ?? "");
}
