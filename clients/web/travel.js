/** How a knob's travel, from 0 to 1, maps to a key's values. */

import { clamp, mix, rounded } from "./units.js";

/** @typedef {import("./values.js").Key} Key */
/** @typedef {{toValue: (place: number) => number, toPlace: (value: number) => number}} Travel */

/**
 * The daemon gives each key its useful range and its curve. No factor leads away from 0, so a
 * geometric curve that starts there is a cube.
 * @param {Key} key
 * @returns {Travel}
 */
export function travelOf(key) {
    const { low, high, curve } = key;
    const isGeometric = curve === "geometric" && low > 0;
    const power = { linear: 1, square: 2 }[curve] ?? 3;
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
