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

/* Gives each row a phase of its own, which is where its locked phase is now. */
static void unlock_rows(struct voice *voice)
{
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count, stride = voice->stride;

    for (size_t i = 0; i < count; i++) {
        for (size_t c = 0; c < voice->copies; c++)
            rows.offset[c * stride + i] += locked_turns(voice, c, rows.ratio[i]);
        rows.ratio_to[i] = (float)(int64_t)rows.ratio[i] * 0x1p-32F;
    }
    voice->glides = true;
}

/* Locks the rows to the voice's phase at their present ratios. Gliding rows keep their phases. */
static void lock_rows(struct voice *voice)
{
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count, stride = voice->stride;
    const size_t copies = voice->glides ? voice->copies : 0;

    for (size_t i = 0; i < count; i++) {
        rows.ratio[i] = locked_ratio(rows.ratio_to[i]);
        for (size_t c = 0; c < copies; c++)
            rows.offset[c * stride + i] -= locked_turns(voice, c, rows.ratio[i]);
    }
    voice->glides = false;
}

/* The rows glide in every span in which their ratios or the detuning move, and lock afterwards. */
static void prepare_glide(struct voice *voice, enum staleness stale)
{
    bool moves = stale >= STALE_RATIOS;

    for (uint32_t c = 0; c < voice->copies; c++)
        moves |= voice->detune[c] != voice->last_detune[c];
    if (voice->partials.glide)
        voice->glides = true;
    else if (moves && !voice->glides && voice_has_sounded(voice))
        unlock_rows(voice);
    else if (!moves && voice->glides)
        lock_rows(voice);
    if (voice->glides)
        memcpy(voice->rows.ratio_from, voice->rows.ratio_to, voice->partials.count * sizeof(float));
}

/* Ends the stages that change ratios. All later ones go by `rows.octaves`. */
static void settle_ratios(struct voice *voice)
{
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    if (!voice->glides)
        lock_rows(voice);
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
    enum staleness stale = voice->stale;

    if (knot->morph != voice->morph)
        stale = MAX(stale, voice->partials.morph_moves_ratios ? STALE_RATIOS : STALE_GAINS);
    prepare_glide(voice, stale);
    stale = voice->source->read(voice, knot, stale);
    if (stale >= STALE_RATIOS) {
        stretch_ratios(voice);
        settle_ratios(voice);
    }
    if (stale >= STALE_RATIOS || voice->times_are_stale)
        shape_times(voice);
    if (stale >= STALE_GAINS) {
        shape_gains(voice);
        shape_drawbars(voice);
    }
    voice->morph = knot->morph;
    voice->stale = STALE_NOTHING;
    voice->times_are_stale = false;
}
