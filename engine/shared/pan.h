/* The panning law: equal power between neighbours in a line of outputs. Any thread. */
#pragma once

#include "engine/shared/items.h"

/* A pan of -1 is the first output, and 1 is the last. */
REALTIME struct placement pan_placement(double pan, uint32_t outputs);

REALTIME struct placement output_placement(uint32_t output, uint32_t outputs);
