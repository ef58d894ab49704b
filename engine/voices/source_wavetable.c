/* The source that takes the amplitudes of a partial table's harmonics from a wavetable's frames. */
#include "engine/shared/quick_math.h"
#include "engine/voices/source_shape.h"

/* A sweep gets knots at its corners if it is quicker than this, in tables for each control step. */
#define SLOWEST_WITH_CORNERS 0.01F
#define FEWEST_STEPS_BETWEEN_CORNERS 4
#define NEAREST_CORNER_FRAMES 8

REALTIME static void start(struct voice *voice, const struct note_start *note)
{
    voice->state.wavetable = (struct wavetable_state){.table = note->spectrum};
    shape_start(voice, note);
}

/* Writes each partial's amplitude between the two nearest frames, with the morph applied. */
WIDEST_VECTORS static void blend_frames(const struct voice *voice, const struct knot *knot)
{
    const struct partial_table *table = voice->state.wavetable.table;
    const struct frame_spectra frames = table->frames;
    const float *numbers = partial_table_column(table, PARTIAL_NUMBER);
    const float *amps = partial_table_column(table, PARTIAL_AMP);
    const float *targets = partial_table_column(table, PARTIAL_TARGET_AMP);
    const float *framed = partial_table_column(table, PARTIAL_FRAMED);
    const float *framed_targets = partial_table_column(table, PARTIAL_TARGET_FRAMED);
    const float place = within_unit(knot->frame) * (float)(frames.count - 1);
    const uint32_t first = MIN((uint32_t)place, frames.count - 2);
    const float across = place - (float)first;
    const float *before = frames.amps + (size_t)first * frames.harmonics;
    const float *after = before + frames.harmonics;
    const float morph = knot->morph;
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    INDEPENDENT_ROWS
    for (size_t i = 0; i < count; i++) {
        const int32_t harmonic = MIN((int32_t)numbers[i], (int32_t)frames.harmonics) - 1;
        const float amp = mix(before[harmonic], after[harmonic], across);

        rows.gain[i] = mix(amps[i] + framed[i] * amp, targets[i] + framed_targets[i] * amp, morph);
    }
}

REALTIME static enum staleness read_partials(struct voice *voice, const struct knot *knot,
                                             enum staleness stale)
{
    struct wavetable_state *wavetable = &voice->state.wavetable;
    const bool has_moved = within_unit(knot->frame) != within_unit(wavetable->frame);
    const float frames = knot->seconds * (float)knot->rate;

    wavetable->speed =
        voice_has_sounded(voice) && frames > 0 ? (knot->frame - wavetable->frame) / frames : 0;
    wavetable->frame = knot->frame;
    if (stale == STALE_NOTHING && !has_moved)
        return STALE_NOTHING;
    if (stale == STALE_RATIOS)
        shape_read(voice, wavetable->table, knot->morph, stale);
    blend_frames(voice, knot);
    return MAX(stale, STALE_GAINS);
}

/*
 * The amplitudes turn a corner at each of the wavetable's frames, which a line between two knots
 * would cut. That matters in a quick sweep through few frames, so there the corner gets a knot.
 */
REALTIME static uint64_t next_corner(const struct voice *voice)
{
    const struct wavetable_state *wavetable = &voice->state.wavetable;
    const float last = (float)(wavetable->table->frames.count - 1);
    const float per_step = fabsf(wavetable->speed) * (float)voice->control_step_frames;

    if (per_step < SLOWEST_WITH_CORNERS || per_step * last * FEWEST_STEPS_BETWEEN_CORNERS > 1)
        return NEVER;

    const double speed = wavetable->speed * last, place = wavetable->frame * last;
    const double passed = floor(place + speed * NEAREST_CORNER_FRAMES);
    const double corner = speed > 0 ? passed + 1 : passed;

    if (corner < 0 || corner > last)
        return NEVER;
    return voice->now + (uint64_t)((corner - place) / speed + 0.5);
}

const struct source source_wavetable = {
    .start = start, .read = read_partials, .corner = next_corner};
