/* Makes the single-cycle tables that rows read in place of a sine. Any thread but the audio one. */
#pragma once

#include "control/base/error.h"
#include "engine/shared/items.h"

enum {
    MAX_TABLE_LENGTH = 1 << 20
};

/*
 * Makes a table, or fails with NULL if there are no samples or too many, or one is not finite or
 * too large. The caller frees a table, and a copy of one, with free().
 */
struct table *table_create(const double *samples, size_t length, struct error *error);
struct table *table_copy(const struct table *table);
