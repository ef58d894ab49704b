#include "control/model/patch/partial_table.h"

#include <math.h>
#include <stdlib.h>

#include "control/model/patch/partial_list.h"

static float shape_amp(enum shape shape, uint32_t harmonic)
{
    const float n = (float)harmonic;

    switch (shape) {
    case SHAPE_SAW:
        return 1 / n;
    case SHAPE_SQUARE:
        return harmonic % 2 ? 1 / n : 0;
    case SHAPE_TRIANGLE:
        return harmonic % 2 ? 1 / (n * n) : 0;
    case SHAPE_PULSE:
        return 1;
    default:
        return harmonic == 1 ? 1 : 0;
    }
}

static uint32_t last_number(const struct partial_list *list)
{
    return list->count > 0 ? list->items[list->count - 1].number : 0;
}

uint32_t partial_table_first_frame(const struct patch *patch, const struct patch_values *values)
{
    const struct wavetable *wavetable = patch->wavetable.table;

    return wavetable ? wavetable_nearest_frame(wavetable, values->engine[VOICE_FRAME]) : 0;
}

/* Puts a wavetable in the shape's place. An amplitude that is left to the frames is NaN for now. */
static void take_from_frames(float *row, const struct wavetable *wavetable, uint32_t frame,
                             uint32_t number, bool in_shape)
{
    const bool sounds =
        in_shape && number <= wavetable->harmonics && wavetable->peaks[number - 1] > 0;

    row[PARTIAL_AMP] = sounds ? NAN : 0;
    row[PARTIAL_PHASE] =
        sounds ? wavetable->phases[(size_t)frame * wavetable->harmonics + number - 1] : 0;
}

static void mark_framed(float *amp, float *framed)
{
    *framed = isnan(*amp) ? 1.0F : 0.0F;
    *amp = isnan(*amp) ? 0 : *amp;
}

struct partial_table *partial_table_build(const struct patch *patch,
                                          const struct patch_values *values)
{
    const uint32_t listed = MAX(last_number(&patch->partials), last_number(&patch->targets));
    const uint32_t last = MAX(values->partials, listed);
    float(*rows)[PARTIAL_COLUMNS] = allocate(last, sizeof *rows);
    const struct wavetable *wavetable = patch->wavetable.table;
    const uint32_t frame = partial_table_first_frame(patch, values);
    uint32_t count = 0;

    for (uint32_t number = 1; number <= last; number++) {
        const bool in_shape = number <= values->partials;
        float *row = rows[count];

        row[PARTIAL_NUMBER] = row[PARTIAL_RATIO] = row[PARTIAL_TARGET_RATIO] = (float)number;
        row[PARTIAL_AMP] = in_shape ? shape_amp(values->shape, number) : 0;
        row[PARTIAL_TARGET_AMP] = in_shape ? shape_amp(values->target, number) : 0;
        row[PARTIAL_PHASE] = values->shape == SHAPE_TRIANGLE && number % 4 == 3 ? 0.5F : 0;
        if (wavetable)
            take_from_frames(row, wavetable, frame, number, in_shape);
        row[PARTIAL_DELAY] = row[PARTIAL_NOISE] = 0;
        for (int column = PARTIAL_ATTACK; column <= PARTIAL_RELEASE; column++)
            row[column] = -1; /* the partial follows the patch's envelope */
        partial_list_overlay(&patch->partials, number, row, PARTIAL_NOISE + 1);
        if (values->target == SHAPE_SAME) {
            row[PARTIAL_TARGET_RATIO] = row[PARTIAL_RATIO];
            row[PARTIAL_TARGET_AMP] = row[PARTIAL_AMP];
        }
        partial_list_overlay(&patch->targets, number, row + PARTIAL_TARGET_RATIO, 2);
        count += row[PARTIAL_AMP] != 0 || row[PARTIAL_TARGET_AMP] != 0;
        mark_framed(&row[PARTIAL_AMP], &row[PARTIAL_FRAMED]);
        mark_framed(&row[PARTIAL_TARGET_AMP], &row[PARTIAL_TARGET_FRAMED]);
    }
    struct partial_table *table = allocate(1, sizeof *table + count * sizeof *rows);

    table->count = count;
    if (wavetable)
        table->frames =
            (struct frame_spectra){wavetable->amps, wavetable->frames, wavetable->harmonics};
    for (uint32_t i = 0; i < count; i++)
        for (uint32_t column = 0; column < PARTIAL_COLUMNS; column++)
            table->columns[column * count + i] = rows[i][column];
    free(rows);
    return table;
}

double partial_table_longest_release(const struct partial_table *table, uint32_t count,
                                     double release)
{
    const float *releases = partial_table_column(table, PARTIAL_RELEASE);
    double longest = 0;

    for (uint32_t i = 0; i < count; i++)
        longest = fmax(longest, releases[i] < 0 ? release : releases[i]);
    return longest;
}
