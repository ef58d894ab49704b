/* Partial-track files: SPEAR's two text layouts, and SDIF. docs/tracks.md says what is read. */
#pragma once

#include "control/formats/track_builder.h"
#include "control/model/track_store.h"

enum {
    TRACK_FILE_LIMIT = 1 << 30,
    UPLOAD_LIMIT = 256 << 20,
    SMALL_UPLOAD = 4 << 20, /* taken without a look at the free memory */
};

/* Whether a file that starts like this is one. FORMAT_SNIFF_SIZE bytes are enough to tell. */
bool track_file_sniff(const uint8_t *head, size_t size);

/* Whether this is a regular file that starts like one. */
bool track_file_is_at(const char *path);

/* NULL on failure, and the error names the file and the place. For track_set_free(). */
struct track_set *track_file_read(const char *path, struct error *error);
struct track_set *track_file_parse(const char *name, const uint8_t *data, size_t size,
                                   struct error *error);

/* The same for an upload, whose bytes become the set's source. Leaves the buffer empty. */
struct track_set *track_file_adopt(const char *name, struct buffer *bytes, struct error *error);
