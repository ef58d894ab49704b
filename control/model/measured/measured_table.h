/*
 * Builds the engine's table for one note of a patch that has a measured instrument at either end of
 * its morph. Any thread but the audio thread.
 */
#pragma once

#include "control/model/patch/patch.h"

/* The table is one block, which points to nothing outside itself. The caller frees it. */
struct partial_table *measured_table_build(const struct patch *patch,
                                           const struct patch_values *values, double hz,
                                           double dynamic);

/* Returns the most memory that building a note's table can take, also if it is not measured. */
size_t measured_table_most_bytes(const struct patch *patch, const struct patch_values *values);

/* Returns the seconds after which a table's contours have fallen by 60 dB; INFINITY if they stay.
 */
double measured_table_decay(const struct partial_table *table, double morph);

/* Returns the amplitude of a struck note at an age, as a fraction of its greatest; otherwise 1. */
double measured_table_remaining(const struct partial_table *table, double morph, double age);
