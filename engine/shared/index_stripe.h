/* Some of a numbered set: of every `period` items, the `length` that follow the `first`. */
#pragma once

#include "engine/shared/common.h"

struct index_stripe {
    uint32_t first, length, period;
};

/* The item after one that is in the portion. */
static inline uint32_t index_stripe_next(struct index_stripe stripe, uint32_t item)
{
    const bool ends_run = (item - stripe.first) % stripe.period + 1 == stripe.length;

    return item + 1 + (ends_run ? stripe.period - stripe.length : 0);
}
