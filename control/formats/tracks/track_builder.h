/*
 * Gathers breakpoints in the order of a file, checks them, and makes a track set. Any thread but
 * the audio thread.
 */
#pragma once

#include "control/base/error.h"
#include "engine/shared/track_set.h"

enum {
    MAX_TRACKS = 1 << 23,
    MAX_BREAKPOINTS = 1 << 26,
    MAX_TRACK_STREAMS = 256,
};

/* A breakpoint in the units that a file's reader hands over. */
struct file_point {
    double time, freq, amp;
    double phase; /* of the sine, in cycles */
    double noise;
};

/* What is known of one stream, in a file that is laid out frame by frame. */
struct track_stream {
    uint32_t id;
    uint32_t frames; /* how many have begun */
    double time;     /* of the latest frame */
    bool has_gaps;   /* an index that is missing from a frame has not ended */
};

struct open_track;

/* A zeroed one is empty. */
struct track_builder {
    struct track_set set;
    size_t track_capacity, point_capacity, owner_capacity;
    size_t attack_capacity;
    uint32_t *owners; /* the track of each point */
    struct track_stream streams[MAX_TRACK_STREAMS];
    uint32_t stream_count, stream;
    struct open_track *open; /* a hash table of the streams' indices */
    size_t open_count, open_capacity;
};

/* Adds a breakpoint from a file that is laid out track by track. `is_first` starts a new track. */
bool builder_add(struct track_builder *builder, bool is_first, struct file_point point,
                 struct error *error);

/* These two are for a file that is laid out frame by frame, where an index names each track. */
bool builder_begin_frame(struct track_builder *builder, uint32_t stream, double time, bool has_gaps,
                         struct error *error);
bool builder_add_indexed(struct track_builder *builder, double index, struct file_point point,
                         struct error *error);

/* Notes an attack. One that is not later than the last is ignored. */
void builder_add_attack(struct track_builder *builder, double time);

/* Returns the set, with one reference, or NULL on failure. */
struct track_set *builder_finish(struct track_builder *builder, struct error *error);
void builder_free(struct track_builder *builder);
