/* Gathers breakpoints in the order of a file, checks them, and makes a track set. Any thread. */
#pragma once

#include "control/base/error.h"
#include "engine/shared/track_set.h"

enum {
    MAX_TRACKS = 1 << 23,
    MAX_BREAKPOINTS = 1 << 26,
    MAX_TRACK_STREAMS = 256,
};

/* A breakpoint as a file has it. */
struct file_point {
    double time, freq, amp;
    double phase; /* of the sine, in cycles */
    double noise;
};

/* The frames of one stream of a file that goes frame by frame. */
struct track_stream {
    uint32_t id;
    uint32_t frames; /* so far */
    double time;     /* of the last */
    bool has_gaps;   /* an index that is missing from a frame has not ended */
};

struct open_track;

/* Zeroed, it is empty. */
struct track_builder {
    struct track_set set;
    size_t track_capacity, point_capacity, owner_capacity;
    uint32_t *owners; /* the track of each point */
    struct track_stream streams[MAX_TRACK_STREAMS];
    uint32_t stream_count, stream;
    struct open_track *open; /* a hash table of the streams' indices */
    size_t open_count, open_capacity;
};

/* For a file that goes track by track. */
bool builder_add(struct track_builder *builder, bool is_first, struct file_point point,
                 struct error *error);

/* For a file that goes frame by frame. */
bool builder_begin_frame(struct track_builder *builder, uint32_t stream, double time, bool has_gaps,
                         struct error *error);
bool builder_add_indexed(struct track_builder *builder, double index, struct file_point point,
                         struct error *error);

/* NULL on failure. The set starts with one reference. */
struct track_set *builder_finish(struct track_builder *builder, struct error *error);
void builder_free(struct track_builder *builder);
