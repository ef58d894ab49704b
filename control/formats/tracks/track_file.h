/*
 * Reads partial-track files in any format of format.h; docs/tracks.md describes them.
 * track_file_sniff() is for any thread but the audio thread, and the rest for the loader thread or
 * an offline program.
 */
#pragma once

#include "control/formats/tracks/track_builder.h"
#include "control/model/tracks/track_store.h"

enum {
    TRACK_FILE_LIMIT = 1 << 30,
    UPLOAD_LIMIT = 256 << 20,
    SMALL_UPLOAD = 4 << 20, /* an upload up to this size skips the check of free memory */
};

/* Whether these are the first bytes of a track file. FORMAT_SNIFF_SIZE bytes are enough. */
bool track_file_sniff(const uint8_t *head, size_t size);

/* Whether the path names a regular file that starts like a track file. */
bool track_file_is_at(const char *path);

/*
 * These return a set for asset_release(), or NULL with an error that names the file and the place.
 */
struct track_set *track_file_read(const char *path, struct error *error);
struct track_set *track_file_parse(const char *name, const uint8_t *data, size_t size,
                                   struct error *error);

/* Parses an upload. The set keeps the bytes as its source, and the buffer is left empty. */
struct track_set *track_file_adopt(const char *name, struct buffer *bytes, struct error *error);
