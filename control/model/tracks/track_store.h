/*
 * Creates track sets. A set is indexed once and then only read. It is an asset (asset.h), for any
 * thread but the audio thread.
 */
#pragma once

#include "control/base/asset.h"
#include "engine/shared/track_set.h"

enum {
    DIGEST_DIGITS = 16
};

/* The bytes of an uploaded track file. They are kept so that a saved state can include them. */
struct track_source {
    struct buffer bytes;
    char digest[DIGEST_DIGITS + 1]; /* a hash of the bytes, in hexadecimal */
};

/*
 * Makes a set from the tracks and breakpoints of `parts`; the tracks may be in any order. It takes
 * over their memory, even if it fails and returns NULL.
 */
struct track_set *track_set_create(struct track_set parts, struct error *error);

/* Moves `bytes` into the set as its source. Call it before another thread has the set. */
void track_set_keep_source(struct track_set *set, struct buffer *bytes);

/* Returns the set's source, or NULL if `set` is NULL or has none. */
const struct track_source *track_set_source(const struct track_set *set);
