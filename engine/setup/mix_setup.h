/* Builds the last stages of the mix. Never the audio thread. */
#pragma once

#include "engine/internal.h"
#include "engine/setup/arena.h"

void master_init(struct master *master, struct arena *arena, const struct engine_config *config);
void reverb_init(struct reverb *reverb, struct arena *arena, const struct engine_config *config);
