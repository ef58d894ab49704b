/* Plays a score of any format in real time, about a second ahead of the sound. Main thread. */
#pragma once

#include "clients/partialctl/play/playback.h"

/* The whole score is checked against the daemon's settings before any of it is sent. */
bool performance_play(struct playback *playback, const char *name, const struct buffer *file,
                      struct error *error);
