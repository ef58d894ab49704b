/* Streams tracks into an SDIF or SPEAR text file, which appears only when it is complete. */
#pragma once

#include "control/base/file.h"
#include "control/model/track_frame.h"
#include "engine/shared/track_set.h"

enum track_format {
    TRACK_FORMAT_SDIF,
    TRACK_FORMAT_SPEAR,
};

struct track_writer {
    enum track_format format;
    struct new_file file;
    int spool; /* or -1: SPEAR frames wait here, because their counts come first */
    struct buffer pending;
    uint64_t frames, tracks, bytes;
    bool (*may_go_on)(struct error *error); /* optional; asked after each write, and may fail it */
};

/* By the ending of the name. */
bool track_format_of(const char *path, enum track_format *format, struct error *error);

bool track_writer_open(struct track_writer *writer, const char *path, struct error *error);

/* As 1TRC, or in SPEAR's layout by frame. */
bool track_writer_add_frame(struct track_writer *writer, const struct frame *frame,
                            struct error *error);

/* In place of any frames, and only for SPEAR: its layout by partial keeps every breakpoint. */
bool track_writer_add_set(struct track_writer *writer, const struct track_set *set,
                          struct error *error);

/* Writes what is left, ready for a commit. */
bool track_writer_finish(struct track_writer *writer, struct error *error);

/* Each of these two ends the writer's life. */
bool track_writer_commit(struct track_writer *writer, struct error *error);
void track_writer_discard(struct track_writer *writer);
