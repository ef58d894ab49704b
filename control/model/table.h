/* Makes the single-cycle tables that rows read in place of a sine. Any thread. */
#pragma once

#include "control/base/error.h"
#include "engine/shared/items.h"

enum {
    MAX_TABLE_LENGTH = 1 << 20
};

/* NULL if the samples are none, too many, not finite or too large. For free(). */
struct table *table_create(const double *samples, size_t length, struct error *error);
struct table *table_copy(const struct table *table);
