/* How a patch or a slot plays a track set. Any thread but the audio thread. */
#pragma once

#include "control/model/file_ref.h"
#include "control/model/tracks/track_store.h"
#include "engine/shared/playhead.h"

/* The user's settings for playing a set. Times are in seconds from the start of the set. */
struct transport {
    double position, speed;
    bool loop;
    double loop_start, loop_end; /* an end that is not after the start means the end of the set */
};

#define MAX_TRACK_SPEED 1000

/* Returns the engine's playhead for a transport, with the position and loop kept within the set. */
struct playhead transport_playhead(const struct transport *transport, const struct track_set *set);
