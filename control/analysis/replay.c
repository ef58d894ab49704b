#include "control/analysis/replay.h"

#include <math.h>
#include <stdlib.h>

#include "engine/shared/track_set.h"

#define MOST_WANDER 0.6F /* cycles from a steady sine, up to which blocks are exact enough */

enum {
    BLOCK = 32, /* samples */
    FEWEST_BLOCKS = 8,
    MOST_BLOCKS = 160,
};

/* A track between two rows, with the cubic phase that track_set_read() gives it. */
struct course {
    float amp, swell;
    float phase, cycles, bend, slip;
};

/* `u` runs from 0 to 1 between the rows. */
static inline float phase_at(struct course course, float u)
{
    return course.phase + u * (course.cycles + u * (course.bend + course.slip * (3 - 2 * u)));
}

/* Returns cos(2 pi cycles) within 0.00001, for cycles above -1. */
static inline float quick_cos(float cycles)
{
    const float x = 0.25F - fabsf(cycles - (float)(int32_t)(cycles + 1.5F) + 1), x2 = x * x;

    return x * (6.283164F + x2 * (-41.33714F + x2 * (81.34077F - x2 * 70.99343F)));
}

static inline void subtract_by_samples(float *restrict samples, int32_t count, struct course course)
{
    const float step = 1 / (float)count;

    for (int32_t n = 0; n < count; n++) {
        const float u = (float)n * step;

        samples[n] -= (course.amp + course.swell * u) * quick_cos(phase_at(course, u));
    }
}

/*
 * Takes the track for a steady sine whose complex amplitude runs straight within each block. All
 * blocks then share one table, and a sample needs no cosine of its own.
 */
static inline void subtract_by_blocks(float *restrict samples, int32_t count, struct course course)
{
    const float step = 1 / (float)count, turn = (course.cycles + course.bend + course.slip) * step;
    const float back_cos = quick_cos(turn * (float)BLOCK),
                back_sin = quick_cos(turn * (float)BLOCK + 0.25F);
    const int32_t blocks = (count + BLOCK - 1) / BLOCK;
    float cosines[BLOCK], sines[BLOCK], real[MOST_BLOCKS + 8], imaginary[MOST_BLOCKS + 8];

    for (int32_t j = 0; j < BLOCK; j++) {
        cosines[j] = quick_cos(turn * (float)j);
        sines[j] = quick_cos(turn * (float)j - 0.25F);
    }
    for (int32_t b = 0; b <= (blocks | 7); b++) { /* in whole vectors */
        const float u = (float)(b * BLOCK) * step, amp = course.amp + course.swell * u;

        real[b] = amp * quick_cos(phase_at(course, u));
        imaginary[b] = amp * quick_cos(phase_at(course, u) - 0.25F);
    }
    for (int32_t b = 0; b < blocks; b++, samples += BLOCK) {
        const float x = real[b], y = imaginary[b];
        const float dx = (real[b + 1] * back_cos - imaginary[b + 1] * back_sin - x) / (float)BLOCK;
        const float dy = (real[b + 1] * back_sin + imaginary[b + 1] * back_cos - y) / (float)BLOCK;

        for (int32_t j = 0; j < BLOCK; j++)
            samples[j] -= (x + dx * (float)j) * cosines[j] - (y + dy * (float)j) * sines[j];
    }
}

WIDEST_VECTORS static void subtract_track(float *samples, int32_t count, double seconds,
                                          struct frame_row from, struct frame_row to)
{
    const float cycles = (float)(from.freq * seconds);
    const float bend = (float)((to.freq - from.freq) * seconds / 2);
    const float slip = (float)within_half_cycle((double)to.phase - from.phase - cycles - bend);
    const struct course course = {from.amp, to.amp - from.amp, from.phase + 1, cycles, bend, slip};

    if (count >= FEWEST_BLOCKS * BLOCK && count <= MOST_BLOCKS * BLOCK &&
        fabsf(bend) + fabsf(slip) < MOST_WANDER)
        subtract_by_blocks(samples, count, course);
    else
        subtract_by_samples(samples, count, course);
}

/* Each of the two runs of rows is in order of index. */
static void subtract_run(float *samples, const struct moment *from, const struct moment *to,
                         bool of_details)
{
    const size_t from_end = of_details ? from->frame.count : moment_rows(from);
    const size_t to_end = of_details ? to->frame.count : moment_rows(to);
    size_t next = of_details ? moment_rows(to) : 0;

    for (size_t i = of_details ? moment_rows(from) : 0; i < from_end; i++) {
        const struct frame_row *row = &from->frame.rows[i];

        while (next < to_end && to->frame.rows[next].index < row->index)
            next++;
        if (next < to_end && to->frame.rows[next].index == row->index)
            subtract_track(samples, (int32_t)(to->centre - from->centre),
                           to->frame.time - from->frame.time, *row, to->frame.rows[next]);
    }
}

void replay_subtract(float *samples, const struct moment *from, const struct moment *to)
{
    const size_t count = (size_t)(to->centre - from->centre);
    float *sum = allocate(count + BLOCK, sizeof *sum); /* the last block may run over */

    subtract_run(sum, from, to, false);
    subtract_run(sum, from, to, true);
    for (size_t n = 0; n < count; n++)
        samples[n] += sum[n];
    free(sum);
}
