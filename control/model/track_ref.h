/* A track set as a patch or a slot has it: by its name in the library, and loaded. */
#pragma once

#include "control/base/file_name.h"
#include "control/model/track_store.h"
#include "engine/shared/playhead.h"

/* Zeroed, it is none. */
struct track_ref {
    char name[MAX_LIBRARY_NAME + 1]; /* empty for a set that did not come from the library */
    struct track_set *set;           /* NULL while it is only named */
};

/* Shares the set of `from`, and lets go of the one that `to` had. */
void track_ref_assign(struct track_ref *to, const struct track_ref *from);

/* Only names a set, or none by an empty name. */
bool track_ref_name(struct track_ref *ref, const char *name, struct error *error);

/* How a set is played, as the user puts it. Times are seconds into the set. */
struct transport {
    double position, speed;
    bool loop;
    double loop_start, loop_end; /* an end that is not after the start means the end of the set */
};

#define MAX_TRACK_SPEED 1000

/* Keeps the position and the loop within the set. */
struct playhead transport_playhead(const struct transport *transport, const struct track_set *set);
