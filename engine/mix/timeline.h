/*
 * Sound that has been summed so far, from the start of the present block into the future. Audio
 * thread.
 */
#pragma once

#include "engine/kernels/band_fft.h"

enum {
    TIMELINE_FRAMES = BLOCK_FRAMES + LONGEST_WINDOW
};

/*
 * After the outputs' sums comes the voices' part of each, which tells the bank's part from theirs.
 * The last sum is that of all voices and outputs, times each voice's send to the reverb.
 */
static inline uint32_t timeline_sums(uint32_t outputs)
{
    return 2 * outputs + 1;
}

struct timeline {
    double (*sum)[TIMELINE_FRAMES]; /* timeline_sums() of them */
    uint32_t outputs;
    uint32_t extent;            /* all is zero from this frame on */
    bool has_voices, has_sends; /* otherwise those sums are zero */
};

/* Adds `gain` times `frames` samples to one output, from its frame `offset` on. */
REALTIME void timeline_add(struct timeline *timeline, uint32_t output, uint32_t offset,
                           const float *samples, uint32_t frames, double gain);

/* Adds the same samples to the voices' sums. The send starts at `send`, and gains `slope` a frame.
 */
REALTIME void timeline_add_voices(struct timeline *timeline, uint32_t output, uint32_t offset,
                                  const float *samples, uint32_t frames, double gain, float send,
                                  float slope);

/* Adds the first `frames` frames of another timeline, times a signal. */
REALTIME void timeline_add_product(struct timeline *timeline, const struct timeline *other,
                                   const float *signal, uint32_t frames);

/* Adds all of another timeline, and leaves that one empty. */
REALTIME void timeline_merge(struct timeline *timeline, struct timeline *other);

/* Drops the first `frames` frames, so that the frame after them becomes frame 0. */
REALTIME void timeline_advance(struct timeline *timeline, uint64_t frames);

/* Fades all but the voices' part out, in a straight line of `frames` from the frame `offset` on. */
REALTIME void timeline_fade_bank(struct timeline *timeline, uint32_t offset, uint32_t frames);

/* Makes everything from `frame` on silent. */
REALTIME void timeline_truncate(struct timeline *timeline, uint32_t frame);
