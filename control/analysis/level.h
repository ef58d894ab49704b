/* Coarse levels, by which thousands of peaks a frame are ranked without a sort. Any thread. */
#pragma once

#include <string.h>

#include "engine/shared/common.h"

#define DB_PER_POWER_LEVEL 0.7526F

enum {
    LEVELS = 1024
};

/*
 * Returns a level that rises by four when the magnitude doubles. It is the float's exponent and the
 * top two bits of its mantissa.
 */
static inline size_t level_of(float magnitude)
{
    uint32_t bits;

    memcpy(&bits, &magnitude, sizeof bits);
    return bits >> 21 & (LEVELS - 1);
}
