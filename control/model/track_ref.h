/*
 * How a patch or a slot refers to a track set, and how it plays that set. Any thread but the audio
 * thread may call this, on a reference that it owns.
 */
#pragma once

#include "control/base/file_name.h"
#include "control/model/track_store.h"
#include "engine/shared/playhead.h"

/* A set's name in the library, and a counted reference to it. All zeros means no set. */
struct track_ref {
    char name[MAX_LIBRARY_NAME + 1]; /* empty for a set that did not come from the library */
    struct track_set *set;           /* NULL until the named set has been loaded */
};

/* Copies `from` and retains its set, and drops the set that `to` had. */
void track_ref_assign(struct track_ref *to, const struct track_ref *from);

/* Drops the set and stores a name, without loading anything. An empty name means no set. */
bool track_ref_name(struct track_ref *ref, const char *name, struct error *error);

/* The user's settings for playing a set. Times are in seconds from the start of the set. */
struct transport {
    double position, speed;
    bool loop;
    double loop_start, loop_end; /* an end that is not after the start means the end of the set */
};

#define MAX_TRACK_SPEED 1000

/* Returns the engine's playhead for a transport, with the position and loop kept within the set. */
struct playhead transport_playhead(const struct transport *transport, const struct track_set *set);
