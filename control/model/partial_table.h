/* Builds the engine's table of partials from a patch's named spectra and its lists. */
#pragma once

#include "control/model/patch.h"

/* Partials that are silent at both ends of the morph are left out. One block, for free(). */
struct partial_table *partial_table_build(const struct patch *patch,
                                          const struct patch_values *values);

/* The longest release of the first `count` partials, where the patch's own is `release`. */
double partial_table_longest_release(const struct partial_table *spectrum, uint32_t count,
                                     double release);
