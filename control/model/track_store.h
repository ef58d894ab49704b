/* The life of a track set: it is indexed once, then shared by count among any threads. */
#pragma once

#include "control/base/error.h"
#include "control/base/memory.h"
#include "engine/shared/track_set.h"

enum {
    DIGEST_DIGITS = 16
};

/* The file that a set was read from. It is kept for an upload, which no disk has. */
struct track_source {
    struct buffer bytes;
    char digest[DIGEST_DIGITS + 1]; /* of the bytes, in hexadecimal */
};

/* Takes the tracks and points of `parts` over, in any order of tracks. NULL on failure. */
struct track_set *track_set_create(struct track_set parts, struct error *error);

/* Takes the bytes over. Only before the set is shared. */
void track_set_keep_source(struct track_set *set, struct buffer *bytes);

/* NULL if there is no set, or it keeps no source. */
const struct track_source *track_set_source(const struct track_set *set);

/* NULL is fine for both. The last reference to go frees the set. */
struct track_set *track_set_retain(struct track_set *set);
void track_set_free(struct track_set *set);
