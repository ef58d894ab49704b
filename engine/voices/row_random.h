/* Random numbers that depend only on a seed and an index, and so need no state. Any thread. */
#pragma once

#include "engine/shared/common.h"

/* Returns a number from -0.5 to 0.5, by SplitMix64's finaliser. */
static inline double random_cycles(uint64_t seed, uint32_t index)
{
    uint64_t x = seed << 32 | index;

    x = (x ^ x >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    x = (x ^ x >> 27) * UINT64_C(0x94D049BB133111EB);
    return (double)(int64_t)(x ^ x >> 31) * 0x1p-64;
}

/* Returns a seed for the functions below, a different one for each index. */
static inline uint32_t random_seed(uint64_t seed, uint32_t index)
{
    return (uint32_t)(int64_t)(random_cycles(seed, index) * 0x1p32);
}

/* Sums the four bytes of a hash, which is close to a normal distribution with a variance of 1. */
static inline float random_level(uint32_t x)
{
    x = (x ^ x >> 16) * 0x7FEB352DU;
    x = (x ^ x >> 15) * 0x846CA68BU;
    x ^= x >> 16;
    x = (x & 0x00FF00FFU) + (x >> 8 & 0x00FF00FFU);
    return (float)((int32_t)((x & 0xFFFFU) + (x >> 16)) - 510) * (1 / 147.8F);
}

/* Returns a row's `number`th random level. */
static inline float random_row_level(uint32_t seed, uint32_t row, uint32_t number)
{
    return random_level(seed + row * 0x9E3779B9U + number * 0x85EBCA6BU);
}

/* Follows straight lines between a row's random levels, which are 2^halvings steps apart. */
static inline float random_line(uint32_t seed, uint32_t row, uint32_t step, float across,
                                int32_t halvings)
{
    const uint32_t own = step + row, number = own >> halvings;
    const float part =
        ((float)(int32_t)(own - (number << halvings)) + across) / (float)(int32_t)(1U << halvings);
    const float from = random_row_level(seed, row, number);

    return from + (random_row_level(seed, row, number + 1) - from) * part;
}
