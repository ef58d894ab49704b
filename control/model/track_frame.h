/* Tracks as they stream from an analysis or a track file to a writer or a plot. */
#pragma once

#include "control/base/error.h"
#include "control/base/memory.h"

struct frame_row {
    uint64_t index; /* of its track: they count from 0 in order of birth, and are never reused */
    float freq, amp;
    float phase; /* of the cosine, in cycles */
};

/* Every track that is alive at one time, in order of index. */
struct frame {
    double time;
    struct frame_row *rows;
    size_t count, capacity;
};

/* Gets frames in order of time, and stops their source by failing. */
struct frame_sink {
    bool (*take)(void *context, const struct frame *frame, struct error *error);
    void *context;
};

static inline void frame_append(struct frame *frame, struct frame_row row)
{
    frame->rows = grow(frame->rows, &frame->capacity, frame->count + 1, sizeof row);
    frame->rows[frame->count++] = row;
}
