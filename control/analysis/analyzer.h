/* From a recording to frames of partial tracks, in one pass and in constant memory. */
#pragma once

#include "control/analysis/recording.h"
#include "control/model/track_frame.h"

/* Either may be 0, to follow the sound. */
struct analyzer_settings {
    double resolution_hz; /* the least distance between partials that are told apart */
    double threshold;     /* the least amplitude of a partial */
};

bool analyzer_run(struct recording *recording, struct analyzer_settings settings,
                  struct frame_sink sink, struct error *error);
