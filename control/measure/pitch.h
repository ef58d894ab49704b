/* Finds a note's pitch, and the frequency of each partial. Offline only, on the main thread. */
#pragma once

#include "control/measure/periodogram.h"
#include "control/model/measured/measured_instrument.h"

#define HIGHEST_PARTIAL_HZ 18000.0

struct partial_series {
    double hz; /* of the first partial, whether or not it sounds */
    double stiffness;
    uint32_t count;
    float ratios[MAX_MEASURED_PARTIALS];
};

/*
 * Sets the `hz` and the `stiffness` roughly, to those that best explain the peaks of the spectrum.
 * A pitch near `expected_hz`, unless that is 0, is preferred. Returns false if there is no pitch.
 */
bool pitch_find(struct periodogram *spectrum, const struct take *take, bool sustains,
                double expected_hz, struct partial_series *series);

/* Goes up the series from a rough pitch, and measures each partial and the string's stiffness. */
void pitch_fit_partials(struct periodogram *spectrum, const struct take *take, bool sustains,
                        struct partial_series *series);
