/*
 * Functions that are good to about one part in a million. They have no branches, so loops over them
 * vectorise. Any thread.
 */
#pragma once

#include <string.h>

#include "engine/shared/common.h"

static inline float mix(float from, float to, float fraction)
{
    return from + (to - from) * fraction;
}

static inline float at_least(float x, float floor)
{
    return x < floor ? floor : x;
}

static inline float within_unit(float x)
{
    return at_least(x > 1 ? 1 : x, 0);
}

/* Saturates at 2^-60 and 2^60, so that a result can be squared. Exact for whole numbers. */
static inline float quick_exp2(float x)
{
    x = x < -60 ? -60 : x;
    x = x > 60 ? 60 : x;

    const int32_t biased = (int32_t)(x + 127.5F);
    const float t = (x - (float)(biased - 127)) * 0.693147181F;
    const int32_t bits = biased << 23;
    float power;

    memcpy(&power, &bits, sizeof power);
    return power * (1 + t * (1 + t * (1.F / 2 +
                                      t * (1.F / 6 + t * (1.F / 24 + t * (1.F / 120 + t / 720))))));
}

/* For positive x. It adds the exponent to a series for the mantissa, taken from 0.707 to 1.414. */
static inline float quick_log2(float x)
{
    const int32_t root_half = 0x3F3504F3;
    int32_t bits;

    memcpy(&bits, &x, sizeof bits);

    const int32_t exponent = (bits - root_half) >> 23;

    bits -= exponent * (1 << 23);
    memcpy(&x, &bits, sizeof x);

    const float z = (x - 1) / (x + 1);
    const float z2 = z * z;

    return (float)exponent + 2.88539008F * z * (1 + z2 * (1.F / 3 + z2 * (1.F / 5 + z2 / 7)));
}

/* |sin(pi x)| for x from 0 to a million, within 0.1%, and exactly 0 at whole numbers. */
static inline float quick_abs_sin(float x)
{
    const float fraction = x - (float)(int32_t)x;
    const float arch = 4 * fraction * (1 - fraction);

    return arch * (0.775F + 0.225F * arch);
}
