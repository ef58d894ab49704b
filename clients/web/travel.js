/** How a knob's travel, from 0 to 1, maps to a key's values, and how those are written. */

import { clamp, decibelText, hzText, mix, noteName, numberText, rounded, timeText } from "./units.js";

/** @typedef {import("./values.js").Key} Key */
/** @typedef {{toValue: (place: number) => number, toPlace: (value: number) => number}} Travel */

/** The useful part of ranges that are far wider. Other clients can still set the rest. */
const USEFUL = new Map([
    ["patch.gain", [0, 1]],
    ["patch.transpose", [-24, 24]],
    ["filter.cutoff", [20, 20000]],
    ["filter.slope", [3, 96]],
    ["track.speed", [-4, 4]],
    ["unison.detune", [0, 100]],
    ["vibrato.depth", [0, 200]],
    ["response.wheel", [0, 200]],
    ["gain", [0, 4]],
    ["speed", [-4, 4]],
    ["transpose", [-24, 24]],
]);
const LONGEST_SECONDS = 30;

/** @param {Key} key */
function endsOf(key) {
    if (key.name.startsWith("drawbars.")) return [0, Math.min(key.high, 1)];
    return (
        USEFUL.get(key.name) ?? [
            key.low,
            key.unit === "seconds" ? Math.min(key.high, LONGEST_SECONDS) : key.high,
        ]
    );
}

/** @param {Key} key */
function powerOf(key) {
    if (key.isLogarithmic || key.unit === "seconds" || key.name.endsWith("gain")) return 3;
    return key.unit === "cents" || (key.type === "i" && key.high > 200) ? 2 : 1;
}

/**
 * Frequencies move by equal factors. Times and gains, which start at 0, have a curve that gives most
 * of the travel to small values.
 * @param {Key} key
 * @returns {Travel}
 */
export function travelOf(key) {
    const [low, high] = endsOf(key);
    const isGeometric = key.isLogarithmic && low > 0;
    const power = powerOf(key);
    const tidy = key.type === "i" || ["key", "semitones"].includes(key.unit) ? Math.round : rounded;

    return {
        toValue(place) {
            const within = clamp(place, 0, 1);
            const value = isGeometric ? low * (high / low) ** within : mix(low, high, within ** power);

            return clamp(tidy(Math.abs(value) < 1e-9 ? 0 : value), low, high);
        },
        toPlace(value) {
            const within = clamp(value, low, high);

            if (high === low) return 0;
            return isGeometric
                ? Math.log(within / low) / Math.log(high / low)
                : ((within - low) / (high - low)) ** (1 / power);
        },
    };
}

const SUFFIXES = new Map([
    ["dB", " dB"],
    ["dB/octave", " dB/oct"],
    ["octaves", " oct"],
    ["semitones", " st"],
    ["cents", " ct"],
]);

/**
 * @param {Key} key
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
