/* The source that plays a partial table as it is: a shape, a single cycle or a patch's lists. */
#include "engine/voices/source_shape.h"

#include "engine/shared/quick_math.h"

void shape_start(struct voice *voice, const struct note_start *note)
{
    const struct partial_table *table = note->spectrum;
    const float *phases = partial_table_column(table, PARTIAL_PHASE);
    const float *targets = partial_table_column(table, PARTIAL_TARGET_RATIO);
    struct partials *partials = &voice->partials;

    *partials = (struct partials){
        .count = note->partials,
        .ratio = partial_table_column(table, PARTIAL_RATIO),
        .number = partial_table_column(table, PARTIAL_NUMBER),
        .delay = partial_table_column(table, PARTIAL_DELAY),
        .attack = partial_table_column(table, PARTIAL_ATTACK),
        .decay = partial_table_column(table, PARTIAL_DECAY),
        .sustain = partial_table_column(table, PARTIAL_SUSTAIN),
        .release = partial_table_column(table, PARTIAL_RELEASE),
        .noise = partial_table_column(table, PARTIAL_NOISE),
    };
    while (partials->drawbar_reach < partials->count &&
           partials->number[partials->drawbar_reach] < (float)DRAWBARS + 0.5F)
        partials->drawbar_reach++;
    for (uint32_t i = 0; i < partials->count; i++) {
        voice_set_phase(voice, i, i, phases[i]);
        partials->morph_moves_ratios |= targets[i] != partials->ratio[i];
    }
}

WIDEST_VECTORS void shape_read(const struct voice *voice, const struct partial_table *table,
                               float morph, enum staleness stale)
{
    const float *amps = partial_table_column(table, PARTIAL_AMP);
    const float *target_amps = partial_table_column(table, PARTIAL_TARGET_AMP);
    const float *ratios = partial_table_column(table, PARTIAL_RATIO);
    const float *targets = partial_table_column(table, PARTIAL_TARGET_RATIO);
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    for (size_t i = 0; stale >= STALE_GAINS && i < count; i++)
        rows.gain[i] = mix(amps[i], target_amps[i], morph);
    for (size_t i = 0; stale >= STALE_RATIOS && i < count; i++)
        rows.ratio_to[i] = morph < 1 ? mix(ratios[i], targets[i], morph) : targets[i];
}

REALTIME static void start(struct voice *voice, const struct note_start *note)
{
    voice->state.shape = (struct shape_state){note->spectrum};
    shape_start(voice, note);
}

REALTIME static enum staleness read_partials(struct voice *voice, const struct knot *knot,
                                             enum staleness stale)
{
    shape_read(voice, voice->state.shape.table, knot->morph, stale);
    return stale;
}

const struct source source_shape = {.start = start, .read = read_partials};
