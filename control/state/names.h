/*
 * The names of the channels' patches, in comments at the top of a state file. They do not affect
 * the sound, so they need no new version of the format. Any thread but the audio thread.
 */
#pragma once

#include "control/synth/snapshot.h"

void state_names_write(const struct snapshot *snapshot, struct buffer *text);

/* Ignores any comment that is not of the form that state_names_write() gives it. */
void state_names_read(struct snapshot *snapshot, const uint8_t *data, size_t size);
