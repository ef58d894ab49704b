/*
 * Lets the limiter see ahead. Audio thread.
 *
 * The sound is delayed, and the limiter's gain is smoothed over as many frames. The limiter holds a
 * gain for longer than that, so every value in the mean is low enough for the sample that comes
 * out.
 */
#pragma once

#include "engine/shared/common.h"

struct lookahead {
    uint32_t frames; /* the delay; 0 if there is none */
    double *weights; /* `frames` + 1 of them, which add up to 1 */
    double *cuts;    /* 1 less the gain: `frames` earlier values, and then the block's */
    double *sound;   /* for each output, likewise */
    uint32_t uncut_frames,
        silent_frames; /* since the last cut, and the last sound, up to `frames` */
};

/* Where the limiter writes the block's cuts. They are 0 until it does. */
static inline double *lookahead_cuts(const struct lookahead *lookahead)
{
    return lookahead->cuts + lookahead->frames;
}

static inline bool lookahead_is_empty(const struct lookahead *lookahead)
{
    return lookahead->silent_frames == lookahead->frames;
}

/* Replaces each output's block with the delayed and limited sound. */
REALTIME void lookahead_run(struct lookahead *lookahead, double *const *blocks, uint32_t outputs,
                            uint32_t frames, bool has_cuts);
