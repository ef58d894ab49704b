/*
 * Follows the pitch of a sustained note, and takes its movement out of the take, so that even high
 * partials stand still and what lies between them is noise. Offline only, on the main thread.
 */
#pragma once

#include "control/measure/periodogram.h"

#define CURVE_STEP_SECONDS 0.005

struct pitch_curve {
    float *cents; /* from the note's usual pitch, at each step */
    size_t count;
};

/* Corrects `hz` to the usual pitch. The caller frees the curve's `cents`. */
struct pitch_curve pitch_curve_follow(struct periodogram *spectrum, const struct take *take,
                                      double *hz);

/* Resamples the take so that it stays at its usual pitch. */
void pitch_curve_remove(struct pitch_curve curve, struct take *take);

float pitch_curve_at(struct pitch_curve curve, double seconds);
