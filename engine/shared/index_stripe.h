/*
 * A regular subset of numbered items, by which work is divided among threads. It has runs of
 * `length` items, which start at `first` and then every `period` items. Any thread.
 */
#pragma once

#include "engine/shared/common.h"

struct index_stripe {
    uint32_t first, length, period;
};

#define EVERY_INDEX ((struct index_stripe){0, 1, 1})

/* Returns the stripe's next item after `item`, which must be in the stripe. */
static inline uint32_t index_stripe_next(struct index_stripe stripe, uint32_t item)
{
    if (stripe.length == stripe.period)
        return item + 1;

    const bool ends_run = (item - stripe.first) % stripe.period + 1 == stripe.length;

    return item + 1 + (ends_run ? stripe.period - stripe.length : 0);
}
