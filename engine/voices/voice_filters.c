/*
 * A voice's filter and vowel. They weigh the partials' levels by frequency, so they have no state,
 * no phase shift and no way to become unstable.
 */
#include "engine/voices/knot.h"
#include "engine/voices/quick_math.h"

enum {
    VOWELS = 5,
    FORMANTS = 4
};

/*
 * Applies Butterworth magnitudes of any slope, with a peak at the cutoff. `cutoff` is in octaves
 * above the note's pitch.
 */
static void apply_filter(const struct voice *voice, float cutoff)
{
    const float *values = voice->values;
    const float low = values[VOICE_LOWPASS];
    const float high = values[VOICE_HIGHPASS];
    const float band = values[VOICE_BANDPASS];
    const float amount = low + high + band;
    const float order = values[VOICE_SLOPE] / DB_PER_OCTAVE;
    const float peak = quick_exp2(3 * values[VOICE_RESONANCE]) - 1; /* up to 18 dB */
    const float sharpness = 2 + 10 * values[VOICE_RESONANCE];
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    for (size_t i = 0; i < count; i++) {
        const float above = rows.octaves[i] - cutoff;
        const float x = quick_exp2(order * above);
        const float lowpass = 1 / sqrtf(1 + x * x);
        const float highpass = x * lowpass;
        const float resonance = 1 + peak / (1 + above * above * sharpness * sharpness);

        rows.to[i] *= 1 - amount +
                      resonance * (low * lowpass + high * highpass + band * 2 * lowpass * highpass);
    }
}

/* Four resonances that are typical of a sung a, e, i, o and u. */
static const float formant_hz[VOWELS][FORMANTS] = {
    {730, 1120, 2650, 3300}, {450, 1850, 2550, 3350}, {290, 2150, 2900, 3500},
    {450, 800, 2650, 3250},  {330, 680, 2550, 3200},
};
static const float formant_gains[VOWELS][FORMANTS] = {
    {1, 0.6F, 0.3F, 0.2F},   {1, 0.45F, 0.4F, 0.2F},   {1, 0.35F, 0.35F, 0.2F},
    {1, 0.5F, 0.12F, 0.08F}, {1, 0.25F, 0.05F, 0.03F},
};
static const float half_widths_hz[FORMANTS] = {70, 80, 110, 130};

/* Weighs each partial by the vowel's resonances, which do not move with the note's pitch. */
static void apply_formants(const struct voice *voice, float pitch_hz)
{
    const float *values = voice->values;
    const float amount = values[VOICE_FORMANT_AMOUNT];
    const int vowel = CLAMP((int)values[VOICE_VOWEL], 0, VOWELS - 2);
    const float across = values[VOICE_VOWEL] - (float)vowel;
    const float base_hz = pitch_hz * quick_exp2(-values[VOICE_FORMANT_SHIFT] / 12);
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;
    float centre[FORMANTS], gain[FORMANTS], sharpness[FORMANTS];

    for (int f = 0; f < FORMANTS; f++) {
        centre[f] = mix(formant_hz[vowel][f], formant_hz[vowel + 1][f], across);
        gain[f] = mix(formant_gains[vowel][f], formant_gains[vowel + 1][f], across);
        sharpness[f] = 1 / (half_widths_hz[f] * values[VOICE_FORMANT_WIDTH]);
    }
    for (size_t i = 0; i < count; i++) {
        const float hz = base_hz * quick_exp2(rows.octaves[i]);
        float response = 0;

        for (int f = 0; f < FORMANTS; f++) {
            const float distance = (hz - centre[f]) * sharpness[f];

            response += gain[f] / (1 + distance * distance);
        }
        rows.to[i] *= mix(1, response, amount);
    }
}

WIDEST_VECTORS void voice_apply_filters(const struct voice *voice, const struct knot *knot)
{
    const float *values = voice->values;

    if (values[VOICE_LOWPASS] + values[VOICE_HIGHPASS] + values[VOICE_BANDPASS] > 0)
        apply_filter(voice, knot->cutoff);
    if (values[VOICE_FORMANT_AMOUNT] > 0)
        apply_formants(voice, knot->pitch_hz);
}
