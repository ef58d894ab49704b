/* Builds the engine's table of partials from a patch's named spectra and its lists. */
#pragma once

#include "control/model/patch.h"

/* Partials that are silent at both ends of the morph are left out. One block, for free(). */
struct spectrum *spectrum_build(const struct patch *patch, const struct patch_values *values);

/* The longest release of the first `count` partials, where the patch's own is `release`. */
double spectrum_longest_release(const struct spectrum *spectrum, uint32_t count, double release);
