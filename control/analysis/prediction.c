/*
 * Burg's method fits an all-pole filter, one order at a time, to the errors of predicting forwards
 * and backwards. Such a filter is stable, so what it predicts rings on and dies away.
 */
#include "control/analysis/prediction.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/memory.h"
#include "engine/shared/common.h"

#define ERROR_FLOOR 1e-9 /* of the energy; it keeps the filter of a pure tone well conditioned */
#define MOST_GROWTH 4    /* a prediction this far above the known peak has gone wrong */

enum {
    SAMPLES_PER_POLE = 8,
    LANES = 16, /* partial sums, so that a sum can be vectorised */
};

static inline double dot(const double *a, const double *b, size_t count)
{
    double sums[LANES] = {0}, sum = 0;
    size_t n = 0;

    for (; n + LANES <= count; n += LANES)
        for (size_t lane = 0; lane < LANES; lane++)
            sums[lane] += a[n + lane] * b[n + lane];
    for (; n < count; n++)
        sum += a[n] * b[n];
    for (size_t lane = 0; lane < LANES; lane++)
        sum += sums[lane];
    return sum;
}

/* Fills `filter`, whose `order` + 1 taps turn the sound into its prediction error. */
WIDEST_VECTORS static void fit(const double *known, size_t count, double *filter, size_t order)
{
    double *errors = allocate(2 * count + 1, sizeof *errors);
    const double floor = ERROR_FLOOR * dot(known, known, count) + 1e-200;

    memcpy(errors, known, count * sizeof *errors);
    memcpy(errors + count, known, count * sizeof *errors);
    filter[0] = 1;
    for (size_t m = 1; m <= order; m++) {
        double *restrict ahead = errors + m, *restrict behind = errors + count;
        const size_t left = count - m;
        const double reflection = -2 * dot(ahead, behind, left) /
                                  (dot(ahead, ahead, left) + dot(behind, behind, left) + floor);

        for (size_t n = 0; n < left; n++) {
            const double error = ahead[n];

            ahead[n] += reflection * behind[n];
            behind[n] += reflection * error;
        }
        for (size_t i = 0; i <= m / 2; i++) {
            const double low = filter[i], high = filter[m - i];

            filter[i] = low + reflection * high;
            filter[m - i] = high + reflection * low;
        }
    }
    free(errors);
}

/* Appends `count` samples to the first `order` of `sound`, until one exceeds `limit`. */
WIDEST_VECTORS static void ring(double *sound, size_t count, const double *taps, size_t order,
                                double limit)
{
    for (size_t n = 0; n < count; n++) {
        const double next = -dot(sound + n, taps, order);

        if (!(fabs(next) <= limit))
            return;
        sound[order + n] = fabs(next) > 1e-30 ? next : 0;
    }
}

void prediction_continue(const double *known, size_t known_count, float *to, size_t count)
{
    const size_t order = known_count / SAMPLES_PER_POLE;
    double *filter = allocate(2 * order + 1 + known_count + count, sizeof *filter);
    double *taps = filter + order + 1, *sound = taps + order;
    double mean = 0, peak = 0;

    for (size_t n = 0; n < known_count; n++)
        mean += known[n] / (double)known_count;
    for (size_t n = 0; n < known_count; n++) {
        sound[n] = known[n] - mean;
        peak = MAX(peak, fabs(sound[n]));
    }
    fit(sound, known_count, filter, order);
    for (size_t i = 0; i < order; i++)
        taps[i] = filter[order - i];
    ring(sound + known_count - order, count, taps, order, MOST_GROWTH * peak);
    for (size_t n = 0; n < count; n++) {
        const double left = MIN(2 - 2 * (double)n / (double)count, 1);

        to[n] = (float)(mean + sound[known_count + n] * left * left * (3 - 2 * left));
    }
    free(filter);
}
