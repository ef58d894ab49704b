/*
 * Makes tracks from a chord sequence, in which markers begin and end steady partials. Any thread
 * but the audio thread.
 */
#pragma once

#include "control/formats/tracks/track_builder.h"

enum {
    MAX_CHORD_MARKS = 1 << 22
};

/* The marks of one frame are taken in this order, whatever their order in the file. */
enum mark_kind {
    MARK_END,
    MARK_BEGIN,
    MARK_PARTIAL,
};

struct chord_mark {
    enum mark_kind kind;
    uint32_t stream;
    double id;
    struct file_point point; /* a beginning and an end have only its time */
    size_t order;            /* set by chords_add() */
};

/* A zeroed one is empty. */
struct chords {
    struct chord_mark *marks;
    size_t count, capacity;
    size_t frame_start; /* the first mark of the frame that is being read */
};

bool chords_add(struct chords *chords, struct chord_mark mark, struct error *error);

/* If the frame began just one segment, all of the frame's partials belong to that segment. */
void chords_end_frame(struct chords *chords);

/* Adds a track for each partial. One that is never ended lasts until the latest mark. */
bool chords_build(struct chords *chords, struct track_builder *builder, struct error *error);

void chords_free(struct chords *chords);
