/* Moves the spectral envelope of a moment of tracks, and leaves their frequencies. Audio thread. */
#pragma once

#include "engine/shared/track_set.h"

/*
 * Returns the distance between the partials in Hz, or 0 if nothing sounds. `pitch` is the
 * fundamental if that is known, and otherwise 0.
 */
REALTIME float track_formants_spacing(const struct reading *readings, uint32_t count, float pitch);

/* Weighs each reading by the envelope at `ratio` times its frequency, over that at its own. */
REALTIME void track_formants_move(struct reading *readings, uint32_t count, float spacing,
                                  float ratio);
