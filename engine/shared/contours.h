/*
 * How the rows of a measured note move in time. The control thread blends these from an
 * instrument's measured notes, and the engine only reads them. Any thread.
 *
 * A level is stored as the fourth root of an amplitude. A straight line between two such levels is
 * close to one in decibels, and yet can start from silence.
 */
#pragma once

#include <math.h>

#include "engine/shared/common.h"

enum {
    CONTOUR_POINTS = 64, /* the last one lies at 52 s */
    MAX_CONTOUR_DYNAMICS = 3,
};

/* The points of a contour lie 2.7 ms apart at first, and later 13% of the note's age apart. */
#define CONTOUR_SCALE_SECONDS 0.02
#define CONTOUR_POINTS_PER_E 8.0

/*
 * Beyond the dynamics that were measured, a note gets brighter by this many dB per octave for each
 * unit of dynamic, up to BRIGHTEST_OCTAVE above its pitch. A dynamic is a velocity from 0 to 1.
 */
#define DYNAMIC_TILT_DB 7.0F
#define BRIGHTEST_OCTAVE 4.5F

static inline double contour_seconds(double point)
{
    return CONTOUR_SCALE_SECONDS * expm1(point / CONTOUR_POINTS_PER_E);
}

/* What moves all rows of a sustained note together. */
struct pitch_motion {
    float vibrato_hz, vibrato_cents;
    float jitter_cents;   /* the standard deviation of the rest */
    float settle_seconds; /* the length of the attack, over which these come in */
};

/* One end of the morph. */
struct contour {
    uint32_t points; /* after the last, the levels stay as they are */
    uint32_t dynamics_count;
    float dynamics[MAX_CONTOUR_DYNAMICS]; /* in rising order */
    float pivot;         /* the octave above the pitch that a change of brightness leaves alone */
    const float *levels; /* by dynamic, then by point, then by row */
    bool sustains;       /* it follows VOICE_DYNAMIC, and has a `motion` and a `flutter` */

    /* A level swings by its depth, at its own rate or with the vibrato. Phases are in cycles. */
    const float *beat_depth, *beat_hz, *beat_phase;
    const float *flutter; /* the standard deviation of its random swings, as a fraction of it */
    struct pitch_motion motion;
    float cents[CONTOUR_POINTS]; /* the pitch in the attack */
};

struct contours {
    struct contour ends[2];
    bool morphs; /* otherwise only the first end is there */

    /* 0 for a partial. A row of noise takes a new random level every 2^(this - 1) control steps. */
    const int32_t *noise_pace;
    bool is_stereo;               /* each row then sounds twice, as a left and a right side */
    const float *side_gain[2];    /* their squares add up to 1 */
    const uint64_t *side_lead[2]; /* turns */
};
