/*
 * Frames carry tracks, one moment at a time, from an analysis or a track file to a writer or a
 * plot. Any thread but the audio thread may use them.
 */
#pragma once

#include "control/base/error.h"
#include "control/base/memory.h"

struct frame_row {
    uint64_t index; /* the track's number; they count from 0 and are not reused */
    float freq, amp;
    float phase; /* the phase of a cosine, in cycles */
    float noise; /* the fraction of the energy that is noise; this and `pan` need `is_measured` */
    float pan;
};

/*
 * Every track that sounds at one time. The last `details` rows are detail: tracks that correct the
 * others, and mean something only beside them at the stored phases. Each of the two runs of rows is
 * in order of index, and a track that starts later in a run has a higher index.
 */
struct frame {
    double time;
    struct frame_row *rows;
    size_t count, capacity;
    size_t details;
    bool is_measured; /* it is from our analysis, so all its phases, noise and pans are known */
    bool is_attack;   /* the tracks that start here have just reached their full level */
};

/* Returns one more than the highest index in a frame, or 0 if it is empty. */
static inline uint64_t frame_index_end(const struct frame *frame)
{
    const size_t plain = frame->count - frame->details;
    const uint64_t plain_end = plain > 0 ? frame->rows[plain - 1].index + 1 : 0;
    const uint64_t end = frame->count > 0 ? frame->rows[frame->count - 1].index + 1 : 0;

    return end > plain_end ? end : plain_end;
}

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
