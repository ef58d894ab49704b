/* Coarse levels, by which thousands of peaks a frame are ranked without a sort. */
#pragma once

#include <string.h>

#include "engine/shared/common.h"

enum {
    LEVELS = 1024
};

/* Rises with the magnitude, four times to each doubling: the exponent and two bits. */
static inline size_t level_of(float magnitude)
{
    uint32_t bits;

    memcpy(&bits, &magnitude, sizeof bits);
    return bits >> 21 & (LEVELS - 1);
}
