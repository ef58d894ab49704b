/*
 * What a voice's values do to one partial. The voices call these in their loops, and a query calls
 * them to draw the same. Each struct holds what all partials have in common. `values` is indexed by
 * enum voice_parameter, and `octaves` is a partial's distance above the note's pitch. Any thread.
 */
#pragma once

#include <math.h>

#include "engine/shared/note.h"
#include "engine/shared/quick_math.h"

enum {
    VOWELS = 5,
    FORMANTS = 4
};

/* Stretches a ratio as a stiff string does, with the first partial kept in tune. */
static inline float stretched_ratio(float ratio, float stiffness)
{
    return ratio * sqrtf((1 + stiffness * ratio * ratio) / (1 + stiffness));
}

/* The tilt, the balance of odd and even harmonics, and the comb. */
struct colour {
    float tilt, odd, even, comb_depth, comb_spacing;
};

static inline struct colour colour_of(const float *values)
{
    return (struct colour){values[VOICE_TILT] / DB_PER_OCTAVE,
                           within_unit(1 - values[VOICE_BALANCE]),
                           within_unit(1 + values[VOICE_BALANCE]), values[VOICE_COMB_DEPTH],
                           values[VOICE_COMB_SPACING]};
}

/* `ratio` is the partial's own, before the morph and the stretch. */
static inline float coloured_amp(struct colour colour, float amp, float ratio, float octaves)
{
    const int32_t harmonic = (int32_t)(ratio + 0.5F);
    const float parity = harmonic & 1 ? colour.odd : colour.even;

    return amp * quick_exp2(colour.tilt * octaves) * (harmonic > 1 ? parity : 1) *
           mix(1, quick_abs_sin(ratio / colour.comb_spacing), colour.comb_depth);
}

/* What the routes that every patch has come from. */
enum signal {
    SIGNAL_LFO,      /* the first, from -1 to 1 */
    SIGNAL_ENVELOPE, /* the filter's, from 0 to 1 */
    SIGNAL_TREMOLO,  /* a sine at half the tremolo's rate */
    SIGNAL_PITCH,    /* in octaves above middle C */
    SIGNALS,
};

/* What they move. */
enum aim {
    AIM_GAIN,   /* it dips by the depth times the square of the signal; the others are added to */
    AIM_CUTOFF, /* in octaves above the pitch */
    AIM_MORPH,
    AIM_FRAME,
    AIMS,
};

/* Each of these has a key for its depth. They apply after the routes of a patch's maps. */
static const struct fixed_route {
    enum signal signal;
    enum voice_parameter depth;
    enum aim aim;
} fixed_routes[] = {
    {SIGNAL_TREMOLO, VOICE_TREMOLO_DEPTH, AIM_GAIN},
    {SIGNAL_LFO, VOICE_LFO_CUTOFF, AIM_CUTOFF},
    {SIGNAL_PITCH, VOICE_TRACKING, AIM_CUTOFF},
    {SIGNAL_ENVELOPE, VOICE_FILTER_AMOUNT, AIM_CUTOFF},
    {SIGNAL_LFO, VOICE_LFO_MORPH, AIM_MORPH},
    {SIGNAL_LFO, VOICE_LFO_FRAME, AIM_FRAME},
    {SIGNAL_ENVELOPE, VOICE_FILTER_FRAME, AIM_FRAME},
};

static inline bool signal_is_used(const float *values, enum signal signal)
{
    bool is_used = false;

    UNROLLED
    for (size_t i = 0; i < COUNT_OF(fixed_routes); i++)
        is_used |= fixed_routes[i].signal == signal && values[fixed_routes[i].depth] != 0;
    return is_used;
}

struct aims {
    float of[AIMS];
};

/* Applies the fixed routes, for given levels of the LFO, the filter's envelope and the tremolo. */
static inline struct aims aims_of(const float *values, float pitch_hz, float lfo, float envelope,
                                  float tremolo)
{
    const float middle_c_hz = 261.625565F;
    const float signals[SIGNALS] = {lfo, envelope, tremolo, quick_log2(pitch_hz / middle_c_hz)};
    struct aims aims = {{values[VOICE_GAIN], quick_log2(values[VOICE_CUTOFF] / pitch_hz),
                         values[VOICE_MORPH], values[VOICE_FRAME]}};

    UNROLLED
    for (size_t i = 0; i < COUNT_OF(fixed_routes); i++) {
        const struct fixed_route route = fixed_routes[i];
        const float signal = signals[route.signal], amount = values[route.depth] * signal;

        if (route.aim == AIM_GAIN)
            aims.of[route.aim] *= 1 - amount * signal;
        else
            aims.of[route.aim] += amount;
    }
    return aims;
}

/* Butterworth magnitudes of any slope, with a peak of up to 18 dB at the cutoff. */
struct filter {
    float low, high, band, amount, order, peak, sharpness;
};

static inline struct filter filter_of(const float *values)
{
    const float low = values[VOICE_LOWPASS], high = values[VOICE_HIGHPASS],
                band = values[VOICE_BANDPASS];

    return (struct filter){
        .low = low,
        .high = high,
        .band = band,
        .amount = low + high + band,
        .order = values[VOICE_SLOPE] / DB_PER_OCTAVE,
        .peak = quick_exp2(3 * values[VOICE_RESONANCE]) - 1,
        .sharpness = 2 + 10 * values[VOICE_RESONANCE],
    };
}

/* `above` is in octaves above the cutoff. */
static inline float filter_gain(const struct filter *filter, float above)
{
    const float x = quick_exp2(filter->order * above);
    const float lowpass = 1 / sqrtf(1 + x * x);
    const float highpass = x * lowpass;
    const float resonance =
        1 + filter->peak / (1 + above * above * filter->sharpness * filter->sharpness);

    return 1 - filter->amount +
           resonance * (filter->low * lowpass + filter->high * highpass +
                        filter->band * 2 * lowpass * highpass);
}

/* A vowel's resonances, which do not move with the note's pitch. */
struct vowel {
    float amount, base_hz, centre[FORMANTS], gain[FORMANTS], sharpness[FORMANTS];
};

/* These four resonances are typical of a sung a, e, i, o and u. */
static const float vowel_centres_hz[VOWELS][FORMANTS] = {
    {730, 1120, 2650, 3300}, {450, 1850, 2550, 3350}, {290, 2150, 2900, 3500},
    {450, 800, 2650, 3250},  {330, 680, 2550, 3200},
};
static const float vowel_gains[VOWELS][FORMANTS] = {
    {1, 0.6F, 0.3F, 0.2F},   {1, 0.45F, 0.4F, 0.2F},   {1, 0.35F, 0.35F, 0.2F},
    {1, 0.5F, 0.12F, 0.08F}, {1, 0.25F, 0.05F, 0.03F},
};
static const float vowel_half_widths_hz[FORMANTS] = {70, 80, 110, 130};

static inline struct vowel vowel_of(const float *values, float pitch_hz)
{
    const int first = CLAMP((int)values[VOICE_VOWEL], 0, VOWELS - 2);
    const float across = values[VOICE_VOWEL] - (float)first;
    struct vowel vowel;

    vowel.amount = values[VOICE_FORMANT_AMOUNT];
    vowel.base_hz = pitch_hz * quick_exp2(-values[VOICE_FORMANT_SHIFT] / 12);
    for (int f = 0; f < FORMANTS; f++) {
        vowel.centre[f] = mix(vowel_centres_hz[first][f], vowel_centres_hz[first + 1][f], across);
        vowel.gain[f] = mix(vowel_gains[first][f], vowel_gains[first + 1][f], across);
        vowel.sharpness[f] = 1 / (vowel_half_widths_hz[f] * values[VOICE_FORMANT_WIDTH]);
    }
    return vowel;
}

static inline float vowel_gain(const struct vowel *vowel, float octaves)
{
    const float hz = vowel->base_hz * quick_exp2(octaves);
    float response = 0;

    for (int f = 0; f < FORMANTS; f++) {
        const float distance = (hz - vowel->centre[f]) * vowel->sharpness[f];

        response += vowel->gain[f] / (1 + distance * distance);
    }
    return mix(1, response, vowel->amount);
}
