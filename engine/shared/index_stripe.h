/* Some of a numbered set: of every `period` items, the `length` that follow the `first`. */
#pragma once

#include "engine/shared/common.h"

struct portion {
    uint32_t first, length, period;
};

/* The item after one that is in the portion. */
static inline uint32_t portion_next(struct portion portion, uint32_t item)
{
    const bool ends_run = (item - portion.first) % portion.period + 1 == portion.length;

    return item + 1 + (ends_run ? portion.period - portion.length : 0);
}
