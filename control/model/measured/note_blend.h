/*
 * Makes any key and velocity of a measured instrument from its measured neighbours, partial by
 * partial. Any thread but the audio thread.
 */
#pragma once

#include "control/model/measured/measured_instrument.h"

enum {
    MAX_BLENDED_ROWS = NOISE_BANDS + MAX_MEASURED_PARTIALS
};

/* The notes of one measured key, from the softest up, and their weight in the blend. */
struct neighbour {
    const struct measured_note *notes;
    size_t count;
    float weight;
};

/*
 * All that does not depend on the velocity. That takes in the ratios and the stereo image, so a key
 * that is struck again stays in phase with itself.
 */
struct key_blend {
    const struct measured_instrument *instrument;
    struct neighbour neighbours[2];
    double hz;
    uint32_t partials, points;
    bool is_stereo;
    float softest, loudest; /* the neighbours' range of dynamics */
    struct pitch_motion motion;
    float cents[CONTOUR_POINTS];
    struct measured_row rows[MAX_BLENDED_ROWS]; /* as in a note, but without levels */
};

/* The levels at one dynamic, as fourth roots. */
struct blended_levels {
    float rows[MAX_BLENDED_ROWS][CONTOUR_POINTS];
    double brightness; /* log2 of the centroid that the blend is to have, as a ratio */
    float pivot;       /* as in struct contour */
};

/* The instrument must have a note. Past its lowest or highest key, that key is transposed. */
void blend_key(struct key_blend *blend, const struct measured_instrument *instrument, double hz);

/* Returns the ratio of any partial, measured or not. The first has the number 1. */
float blend_ratio(const struct key_blend *blend, uint32_t number);

void blend_levels(const struct key_blend *blend, float dynamic, struct blended_levels *levels);

/*
 * Returns the loudness that every note is brought to 1 in: the mean power of a struck note's first
 * 0.4 s, or the power at which a sustained note stays. `powers` has one for each point.
 */
double contour_loudness(const double *powers, uint32_t points, bool sustains);
