/*
 * Frames carry tracks, one moment at a time, from an analysis or a track file to a writer or a
 * plot. Any thread but the audio thread may use them.
 */
#pragma once

#include "control/base/error.h"
#include "control/base/memory.h"

struct frame_row {
    uint64_t index; /* the track's number; they count from 0 in order of start and are not reused */
    float freq, amp;
    float phase; /* the phase of a cosine, in cycles */
};

/* Every track that sounds at one time, in order of index. */
struct frame {
    double time;
    struct frame_row *rows;
    size_t count, capacity;
};

/* Receives frames in order of time. If take() fails, the source of the frames stops. */
struct frame_sink {
    bool (*take)(void *context, const struct frame *frame, struct error *error);
    void *context;
};

static inline void frame_append(struct frame *frame, struct frame_row row)
{
    frame->rows = grow(frame->rows, &frame->capacity, frame->count + 1, sizeof row);
    frame->rows[frame->count++] = row;
}
