/* Plays frames as a slot does at their own speed, to compare them with a recording. */
#pragma once

#include "control/analysis/moment.h"

/* Subtracts the sound of the tracks, detail included, from the samples between two moments. */
void replay_subtract(float *samples, const struct moment *from, const struct moment *to);
