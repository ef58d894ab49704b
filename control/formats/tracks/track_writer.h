/*
 * Streams tracks into a file, which appears only when it is complete. Offline only, on the main
 * thread.
 */
#pragma once

#include "control/base/file.h"
#include "control/model/tracks/track_frame.h"
#include "engine/shared/track_set.h"

/* How a format lays tracks out. Each function appends to `to`. */
struct track_encoder {
    void (*header)(struct buffer *to, uint64_t tracks, uint64_t frames);
    bool header_has_counts; /* if not, the header is written at once, with counts of 0 */
    void (*frame)(struct buffer *to, const struct frame *frame);

    /* Only in a format that keeps all of a measured frame. It comes before the first of them. */
    void (*declare_measured)(struct buffer *to);

    /* Optional: a second layout that goes track by track, and so keeps every breakpoint. */
    void (*set_header)(struct buffer *to, uint64_t tracks);
    void (*track)(struct buffer *to, const struct track_set *set, uint32_t index, uint32_t number);
};

struct track_writer {
    const struct track_encoder *encoder;
    struct new_file file;
    int spool; /* a temporary file where frames wait for a header that counts them, or -1 */
    struct buffer pending;
    uint64_t frames, tracks, bytes;
    bool (*may_go_on)(struct error *error); /* optional; asked after each write, and may fail it */
};

/* Returns the encoder that the name's ending stands for, or NULL. */
const struct track_encoder *track_encoder_for(const char *path, struct error *error);

bool track_writer_open(struct track_writer *writer, const char *path, struct error *error);

bool track_writer_add_frame(struct track_writer *writer, const struct frame *frame,
                            struct error *error);

/* Writes a whole set instead of frames, without its detail. The encoder must have a `track`
 * function. */
bool track_writer_add_set(struct track_writer *writer, const struct track_set *set,
                          struct error *error);

/* Writes what is left, which makes the file complete. */
bool track_writer_finish(struct track_writer *writer, struct error *error);

/* Frees what the writer holds. A file that is not complete is discarded, and false is returned. */
bool track_writer_close(struct track_writer *writer, bool is_complete, struct error *error);
