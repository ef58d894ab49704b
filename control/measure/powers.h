/*
 * The power of each partial and of each band of noise, frame by frame through a take. Offline only,
 * on the main thread.
 */
#pragma once

#include "control/measure/pitch.h"

struct powers {
    size_t frames, rows;        /* the rows are those of a struct measured_note */
    double *seconds;            /* of each frame, in rising order */
    float *all;                 /* by row, and then by frame */
    float *noise;               /* likewise; how much of a partial's power is the noise around it */
    struct stereo_sums *stereo; /* by row, over the start of the note */
};

/* Measures up to the time `until`. */
void powers_measure(struct powers *powers, const struct take *take,
                    const struct partial_series *series, double until);
void powers_free(struct powers *powers);

/* Returns the mean of a row's values between two times, along straight lines from frame to frame.
 */
double powers_mean(const struct powers *powers, const float *values, double from, double to);
