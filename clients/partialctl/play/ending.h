/* A score is over when its last ramp, release and track are, as it is for `render`. */
#pragma once

#include "clients/partialctl/play/playback.h"
#include "control/score/score.h"

/* A bit for each, from the lowest. */
struct ending {
    uint32_t channels; /* on which the score starts notes */
    uint32_t slots;    /* that it plays */
};

/* Moves the score's end past its ramps and glides, and lets go there of keys and pedals. */
struct ending ending_add(struct score *score, const struct settings *settings);

/* Waits until the releases on those channels, and the tracks that can end, have ended. */
bool ending_await(struct ending ending, struct playback *playback, struct error *error);
