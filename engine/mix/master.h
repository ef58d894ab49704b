/*
 * The last stage: master gain, the limiter, and the guarantee of finite samples. Audio thread.
 *
 * The limiter divides all outputs by one ceiling, which is 1 until a sample would pass it. It then
 * jumps to that sample, holds for at least 25 ms so that a loud low tone is scaled and not bent,
 * and falls back to exactly 1. That jump flattens a rising crest, unless the limiter looks ahead.
 */
#pragma once

#include "engine/mix/lookahead.h"
#include "engine/mix/mixer.h"
#include "engine/shared/ramp.h"

struct master {
    struct ramp gain;
    uint64_t now; /* the gain has been recorded in `gains` up to this frame */
    double gains[BLOCK_FRAMES];
    bool limiter;
    double ceiling;
    double peak[2];       /* the peaks of this hold interval and of the one before */
    uint32_t hold_frames; /* the length of a hold interval */
    double release;       /* the factor by which the ceiling's excess falls per frame */
    struct lookahead lookahead;
};

REALTIME void master_set_gain(struct master *master, const struct mixer *mixer, uint64_t frame,
                              double gain, uint64_t frames);

/* Writes the mixer's block to outputs[c][offset...]. */
REALTIME void master_write(struct master *master, struct mixer *mixer, float *const *outputs,
                           uint32_t offset);
