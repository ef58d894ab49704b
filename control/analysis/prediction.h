/* Continues a sound by linear prediction. Never on the audio or control thread. */
#pragma once

#include <stddef.h>

/* Writes the `count` samples that would follow `known`, and fades them to the mean of `known`. */
void prediction_continue(const double *known, size_t known_count, float *to, size_t count);
