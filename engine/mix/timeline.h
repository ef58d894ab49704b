/*
 * Sound that has been summed so far, from the start of the present block into the future. Audio
 * thread.
 */
#pragma once

#include "engine/kernels/band_fft.h"

enum {
    TIMELINE_FRAMES = BLOCK_FRAMES + LONGEST_WINDOW
};

struct timeline {
    double (*sum)[TIMELINE_FRAMES]; /* per output */
    uint32_t outputs;
    uint32_t extent; /* all is zero from this frame on */
};

/* Adds `gain` times `frames` samples to one output, from its frame `offset` on. */
REALTIME void timeline_add(struct timeline *timeline, uint32_t output, uint32_t offset,
                           const float *samples, uint32_t frames, double gain);

/* Adds the first `frames` frames of another timeline, times a signal. */
REALTIME void timeline_add_product(struct timeline *timeline, const struct timeline *other,
                                   const float *signal, uint32_t frames);

/* Adds all of another timeline, and leaves that one empty. */
REALTIME void timeline_merge(struct timeline *timeline, struct timeline *other);

/* Drops the first `frames` frames, so that the frame after them becomes frame 0. */
REALTIME void timeline_advance(struct timeline *timeline, uint64_t frames);

/* Makes everything from `frame` on silent. */
REALTIME void timeline_truncate(struct timeline *timeline, uint32_t frame);
