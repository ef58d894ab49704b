/*
 * Cuts a set of tracks, each with times of its own, into frames that hold every living track.
 * Offline only, on the main thread.
 */
#pragma once

#include "control/model/tracks/track_frame.h"
#include "engine/shared/track_set.h"

/*
 * A frame falls on each breakpoint, unless that is within a small gap of the frame before. A set
 * that was read from frames therefore gives the same frames again. Noise is left out.
 */
bool set_frames_run(const struct track_set *set, struct frame_sink sink, struct error *error);
