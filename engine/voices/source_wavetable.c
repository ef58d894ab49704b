/* The source that takes the amplitudes of a partial table's harmonics from a wavetable's frames. */
#include "engine/shared/quick_math.h"
#include "engine/voices/source_shape.h"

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
    const float place = knot->frame * (float)(frames.count - 1);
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

    if (stale == STALE_NOTHING && knot->frame == wavetable->frame)
        return STALE_NOTHING;
    wavetable->frame = knot->frame;
    if (stale == STALE_RATIOS)
        shape_read(voice, wavetable->table, knot->morph, stale);
    blend_frames(voice, knot);
    return MAX(stale, STALE_GAINS);
}

const struct source source_wavetable = {.start = start, .read = read_partials};
