/*
 * Turns a recording into frames of partial tracks, as it is read and in constant memory. The first
 * pass follows peaks from one attack to the next. Its frames then wait in a queue, where they get
 * their detail (detail.h) and their noise (noise.h). Never on the audio or control thread.
 */
#pragma once

#include "control/analysis/recording.h"
#include "control/model/tracks/track_frame.h"

/* A setting of 0 is chosen automatically, and follows the sound. */
struct analyzer_settings {
    double resolution_hz; /* the least distance between partials that are told apart */
    double threshold;     /* the least amplitude of a partial */
    bool keeps_phases;    /* the output does, without which detail is of no use */
};

bool analyzer_run(struct recording *recording, struct analyzer_settings settings,
                  struct frame_sink sink, struct error *error);
