/* Plays a track file by uploading it, so it need not be in the daemon's library. Main thread. */
#pragma once

#include "clients/partialctl/play/playback.h"

bool tracks_play(struct playback *playback, const char *name, const struct buffer *file,
                 uint32_t slot, struct error *error);

/* Waits until the slot stops. It waits for one that loops or is frozen only if `however_long`. */
bool tracks_await(struct playback *playback, uint32_t slot, bool however_long, struct error *error);
