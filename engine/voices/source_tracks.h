/* The parts of the source of tracks that have files of their own. Audio thread. */
#pragma once

#include "engine/voices/knot.h"

/* Returns how many control steps a second the noise of a kind of tracks needs. */
REALTIME uint32_t track_noise_steps(enum track_kind kind);

/* Gives tracks their own noise, unless they are plain: those get it with the patch's noise. */
REALTIME void track_noise_add(const struct voice *voice, const struct knot *knot);

/* Sets the `departure`, and drops the readings of detail unless it is 0. Returns how many stay. */
REALTIME uint32_t track_steering_sift(struct voice *voice, struct reading *readings, uint32_t count,
                                      uint32_t rate);

/* Steers analysed tracks to their stored phases in the present span, as far as those apply. */
REALTIME void track_steering_apply(struct voice *voice, uint32_t rate);

/* Returns the factor by which a voice transposes its tracks, in the middle of the present span. */
static inline double track_transposition(const struct voice *voice, uint32_t rate)
{
    return (step_cycles(voice->pitch[0]) + step_cycles(voice->pitch[1])) / 2 * rate *
           voice->state.tracks.row_map.per_hz;
}
