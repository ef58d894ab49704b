/*
 * The chain of stages that every source's partials go through. The first stages change the ratios
 * in `rows.ratio_to`, and the later ones the amplitudes in `rows.gain`. They run only at knots
 * where the source or one of their own values has moved.
 */
#include "engine/shared/shaping.h"
#include "engine/voices/knot.h"

static void stretch_ratios(const struct voice *voice)
{
    const float stiffness = voice->values[VOICE_STRETCH];
    float *ratios = voice->rows.ratio_to;
    const size_t count = stiffness != 0 ? voice->partials.count : 0;

    for (size_t i = 0; i < count; i++)
        ratios[i] = stretched_ratio(ratios[i], stiffness);
}

/* Gives locked rows their new ratios, and keeps every phase where it is while they change. */
static void lock_ratios(const struct voice *voice)
{
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count, stride = voice->stride;
    const size_t copies = voice_has_sounded(voice) ? voice->copies : 0;

    for (size_t i = 0; i < count; i++) {
        const uint64_t ratio = (uint64_t)(int64_t)(rows.ratio_to[i] * 0x1p32F);

        for (size_t c = 0; ratio != rows.ratio[i] && c < copies; c++)
            rows.offset[c * stride + i] += (uint64_t)(voice->phase[c] * rows.ratio[i] >> 32) -
                                           (uint64_t)(voice->phase[c] * ratio >> 32);
        rows.ratio[i] = ratio;
    }
}

/* Ends the stages that change ratios. All later ones go by `rows.octaves`. */
static void settle_ratios(const struct voice *voice)
{
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    if (!voice->partials.glide)
        lock_ratios(voice);
    for (size_t i = 0; i < count; i++)
        rows.octaves[i] = quick_log2(rows.ratio_to[i]);
}

/* Applies the tilt, the balance of odd and even harmonics, and the comb. */
static void shape_gains(const struct voice *voice)
{
    const float *ratios = voice->partials.ratio;
    const float lowest = voice->partials.has_rumble ? 0 : -INFINITY;
    const struct colour colour = colour_of(voice->values);
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    for (size_t i = 0; i < count; i++)
        rows.gain[i] =
            coloured_amp(colour, rows.gain[i], ratios[i], at_least(rows.octaves[i], lowest));
}

static void shape_drawbars(const struct voice *voice)
{
    const float *numbers = voice->partials.number;

    for (size_t i = 0; i < voice->partials.drawbar_reach; i++)
        if (numbers[i] < (float)DRAWBARS + 0.5F)
            voice->rows.gain[i] *=
                voice->values[VOICE_DRAWBAR + (int)at_least(numbers[i] - 0.5F, 0)];
}

static void shape_times(const struct voice *voice)
{
    const float damping = voice->values[VOICE_DAMPING];
    const float bloom = voice->values[VOICE_BLOOM];
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    for (size_t i = 0; i < count; i++) {
        rows.decay_speed[i] = quick_exp2(damping * at_least(rows.octaves[i], 0));
        rows.attack_scale[i] = quick_exp2(bloom * at_least(rows.octaves[i], 0));
    }
}

WIDEST_VECTORS void voice_shape_spectrum(struct voice *voice, const struct knot *knot)
{
    const bool has_moved = voice->shape_is_stale || knot->morph != voice->morph;

    if (voice->partials.glide)
        memcpy(voice->rows.ratio_from, voice->rows.ratio_to, voice->partials.count * sizeof(float));

    const enum staleness stale =
        voice->source->read(voice, knot, has_moved ? STALE_RATIOS : STALE_NOTHING);

    voice->morph = knot->morph;
    voice->shape_is_stale = false;
    if (stale >= STALE_RATIOS) {
        stretch_ratios(voice);
        settle_ratios(voice);
        shape_times(voice);
    }
    if (stale >= STALE_GAINS) {
        shape_gains(voice);
        shape_drawbars(voice);
    }
}
