/*
 * Builds the engine's table of partials from a patch's waveform shapes or wavetable, and its lists
 * of partials. Any thread but the audio thread may call this.
 */
#pragma once

#include "control/model/patch/patch.h"

/* Returns the frame of the patch's wavetable whose phases a new note takes, or 0 without one. */
uint32_t partial_table_first_frame(const struct patch *patch, const struct patch_values *values);

/*
 * Builds a table without the partials that are silent at both ends of the morph. The caller frees
 * it with free(), and keeps the patch's wavetable alive for as long as the table.
 */
struct partial_table *partial_table_build(const struct patch *patch,
                                          const struct patch_values *values);

/*
 * Returns the longest release time among the first `count` partials. Those that have none of their
 * own take `release`.
 */
double partial_table_longest_release(const struct partial_table *table, uint32_t count,
                                     double release);
