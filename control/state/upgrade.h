/* Brings a state of version 1 or 2 up to date. Any thread but the audio thread. */
#pragma once

#include "control/synth/snapshot.h"

/* Those versions have the names of the channels' patches in comments at the top of the file. */
void upgrade_names(struct snapshot *snapshot, const uint8_t *data, size_t size);

/*
 * They do not hold what knobs have set in layers, so each controller that is off its default turns
 * those knobs again. Call it once the layers are loaded.
 */
void upgrade_knobs(struct channel *channel);
