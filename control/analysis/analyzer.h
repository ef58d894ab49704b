/*
 * Turns a recording into frames of partial tracks, in one pass and in constant memory. Offline
 * only, on the main thread.
 */
#pragma once

#include "control/analysis/recording.h"
#include "control/model/track_frame.h"

/* A setting of 0 is chosen automatically, and follows the sound. */
struct analyzer_settings {
    double resolution_hz; /* the least distance between partials that are told apart */
    double threshold;     /* the least amplitude of a partial */
};

bool analyzer_run(struct recording *recording, struct analyzer_settings settings,
                  struct frame_sink sink, struct error *error);
