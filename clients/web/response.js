/** What a patch's keys do to a partial, by the rules of docs/patches.md. It is only for drawing. */

import { clamp, keyToHz, mix } from "./units.js";

/** @typedef {import("./values.js").Values} Values */
/** @typedef {{ratio: number, amp: number, targetRatio: number, targetAmp: number}} Partial */

const DB_PER_OCTAVE = 20 * Math.log10(2);

/** The resonances of a, e, i, o and u, as in engine/voices/voice_levels.c. */
const VOWELS = [
    { hz: [730, 1120, 2650, 3300], gains: [1, 0.6, 0.3, 0.2] },
    { hz: [450, 1850, 2550, 3350], gains: [1, 0.45, 0.4, 0.2] },
    { hz: [290, 2150, 2900, 3500], gains: [1, 0.35, 0.35, 0.2] },
    { hz: [450, 800, 2650, 3250], gains: [1, 0.5, 0.12, 0.08] },
    { hz: [330, 680, 2550, 3200], gains: [1, 0.25, 0.05, 0.03] },
];
const HALF_WIDTHS_HZ = [70, 80, 110, 130];

/**
 * A partial's ratio after the morph and the stretch.
 * @param {Values} patch
 * @param {Partial} partial
 */
export function soundingRatio(patch, partial) {
    const ratio = mix(partial.ratio, partial.targetRatio, patch.number("spectrum.morph"));
    const stiffness = patch.number("spectrum.stretch");

    return ratio * Math.sqrt((1 + stiffness * ratio ** 2) / (1 + stiffness));
}

/**
 * A partial's amplitude after the morph, tilt, balance, comb and drawbars.
 * @param {Values} patch
 * @param {Partial} partial
 * @param {number} number
 */
export function shapedAmp(patch, partial, number) {
    const harmonic = Math.round(partial.ratio);
    const balance = patch.number("spectrum.balance");
    const notch = Math.abs(Math.sin((Math.PI * partial.ratio) / patch.number("comb.spacing", 1)));

    return (
        mix(partial.amp, partial.targetAmp, patch.number("spectrum.morph")) *
        soundingRatio(patch, partial) ** (patch.number("spectrum.tilt") / DB_PER_OCTAVE) *
        (harmonic > 1 ? clamp(harmonic % 2 ? 1 - balance : 1 + balance, 0, 1) : 1) *
        mix(1, notch, patch.number("comb.depth")) *
        patch.number(`drawbars.${number}`, 1)
    );
}

/**
 * The cutoff for a note, with the filter's envelope at a level from 0 to 1.
 * @param {Values} patch
 * @param {number} pitchHz
 * @param {number} envelope
 */
export function cutoffHz(patch, pitchHz, envelope) {
    return (
        patch.number("filter.cutoff") *
        (pitchHz / keyToHz(60)) ** patch.number("filter.tracking") *
        2 ** (patch.number("filter.envelope") * envelope)
    );
}

/**
 * @param {Values} patch
 * @param {number} octaves How far the partial is above the cutoff.
 */
export function filterGain(patch, octaves) {
    const resonance = patch.number("filter.resonance");
    const x = 2 ** clamp((patch.number("filter.slope") / DB_PER_OCTAVE) * octaves, -60, 60);
    const lowpass = 1 / Math.hypot(1, x);
    const highpass = x * lowpass;
    const peak = 1 + (2 ** (3 * resonance) - 1) / (1 + (octaves * (2 + 10 * resonance)) ** 2);
    const gain = { lowpass, highpass, bandpass: 2 * lowpass * highpass }[patch.text("filter.type")];

    return gain === undefined ? 1 : peak * gain;
}

/**
 * @param {Values} patch
 * @param {number} hz
 */
export function formantGain(patch, hz) {
    const place = patch.number("formant.vowel");
    const index = clamp(Math.floor(place), 0, VOWELS.length - 2);
    const [from, to] = [VOWELS[index], VOWELS[index + 1]];
    const shifted = hz * 2 ** (-patch.number("formant.shift") / 12);
    let response = 0;

    HALF_WIDTHS_HZ.forEach((halfWidth, f) => {
        const centre = mix(from.hz[f], to.hz[f], place - index);
        const distance = (shifted - centre) / (halfWidth * patch.number("formant.width", 1));

        response += mix(from.gains[f], to.gains[f], place - index) / (1 + distance ** 2);
    });
    return mix(1, response, patch.number("formant.amount"));
}
