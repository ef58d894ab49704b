/*
 * Finds the end of a score. As in `render`, a score is over when its last ramp, release and track
 * have ended. Main thread.
 */
#pragma once

#include "clients/partialctl/play/playback.h"
#include "control/score/score.h"

/* What a score leaves sounding, as bit masks. Bit 0 is the first channel or slot. */
struct ending {
    uint32_t channels; /* the channels on which the score starts notes */
    bool has_midi;     /* it sends MIDI, which may set controllers */
    uint32_t slots;    /* the track slots that it starts */
};

/*
 * Moves the score's end past its ramps and glides, and adds events there to lift keys and pedals.
 */
struct ending ending_add(struct score *score, const struct settings *settings);

/* Waits until the releases on those channels, and the tracks that can end, have ended. */
bool ending_await(struct ending ending, struct playback *playback, struct error *error);
