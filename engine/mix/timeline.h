/*
 * Sound that has been summed so far, from the start of the present block into the future. Audio
 * thread.
 */
#pragma once

#include "engine/kernels/band_fft.h"

enum {
    TIMELINE_FRAMES = BLOCK_FRAMES + LONGEST_WINDOW
};

/* After the outputs come these two sums over all of them. */
enum {
    TIMELINE_VOICES, /* all that the voices have added, which tells the bank's part from theirs */
    TIMELINE_SENT,   /* the same, times each voice's send to the reverb */
    TIMELINE_EXTRAS,
};

struct timeline {
    double (*sum)[TIMELINE_FRAMES]; /* per output, and then per extra */
    uint32_t outputs;
    uint32_t extent;            /* all is zero from this frame on */
    bool has_voices, has_sends; /* otherwise that extra is zero */
};

/* Adds `gain` times `frames` samples to one output, from its frame `offset` on. */
REALTIME void timeline_add(struct timeline *timeline, uint32_t output, uint32_t offset,
                           const float *samples, uint32_t frames, double gain);

/* Adds the same samples to the extras. The send starts at `send`, and changes by `slope` a frame.
 */
REALTIME void timeline_add_voices(struct timeline *timeline, uint32_t offset, const float *samples,
                                  uint32_t frames, double gain, float send, float slope);

/* Adds the first `frames` frames of another timeline, times a signal. */
REALTIME void timeline_add_product(struct timeline *timeline, const struct timeline *other,
                                   const float *signal, uint32_t frames);

/* Adds all of another timeline, and leaves that one empty. */
REALTIME void timeline_merge(struct timeline *timeline, struct timeline *other);

/* Drops the first `frames` frames, so that the frame after them becomes frame 0. */
REALTIME void timeline_advance(struct timeline *timeline, uint64_t frames);

/* Makes everything from `frame` on silent. */
REALTIME void timeline_truncate(struct timeline *timeline, uint32_t frame);
