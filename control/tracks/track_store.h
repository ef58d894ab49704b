/* The life of a track set: it is indexed once, then shared by count among any threads. */
#pragma once

#include "control/base/error.h"
#include "engine/tracks/track_set.h"

/* Takes the tracks and points of `parts` over, in any order of tracks. NULL on failure. */
struct track_set *track_set_create(struct track_set parts, struct error *error);

/* NULL is fine for both. The last reference to go frees the set. */
struct track_set *track_set_share(struct track_set *set);
void track_set_free(struct track_set *set);
