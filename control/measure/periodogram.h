/* The spectrum of a stretch of a take, under a Blackman window. Offline only, on the main thread.
 */
#pragma once

#include <complex.h>

#include "control/measure/take.h"

/* A partial's main lobe reaches this many times the window's reciprocal length to either side. */
#define LOBE_WIDTH 3.0

struct kiss_fftr_state;

/* Start with a zeroed one. */
struct periodogram {
    float *power; /* of all channels; a partial's bins add up to the square of its amplitude */
    float complex *sides[2]; /* each channel, at the same scale */
    size_t bins, channels;
    double bin_hz, lobe_hz;

    float *window, *input;
    size_t length, capacity;
    struct kiss_fftr_state *plans[32]; /* by the logarithm of their size */
};

/* The sums over some bins that give a partial's or a band's place between the two sides. */
struct stereo_sums {
    double power[2];
    double complex cross;
};

/* What the window has outside the take is left out, and not counted as silence. */
void periodogram_take(struct periodogram *spectrum, const struct take *take, double centre_seconds,
                      double length_seconds);
void periodogram_free(struct periodogram *spectrum);

/* Returns the first bin at or above a frequency, or `bins` if there is none. */
size_t periodogram_bin(const struct periodogram *spectrum, double hz);

double periodogram_sum(const struct periodogram *spectrum, size_t first, size_t end);
void periodogram_add_stereo(const struct periodogram *spectrum, size_t first, size_t end,
                            double weight, struct stereo_sums *sums);

/* Returns the frequency of the peak at a bin, which must have a bin on each side. */
double periodogram_peak_hz(const struct periodogram *spectrum, size_t bin);
