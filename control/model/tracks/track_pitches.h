/* Finds where a set of tracks is harmonic, and its fundamental there. Any thread but the audio
 * thread. */
#pragma once

#include "engine/shared/track_set.h"

/* Fills `pitches`, `pitch_count` and `pitch_step` in a set that is otherwise complete. */
void track_pitches_find(struct track_set *set);
