/* cmocka, and seeded random numbers. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>

#include "engine/shared/common.h"

#ifdef WITHOUT_CMOCKA
#include "tests/unit/runner.h"
#else
#include <cmocka.h>
#undef fail /* the project has its own */
#endif

/* SplitMix64. */
static inline uint64_t random_bits(uint64_t *state)
{
    uint64_t z = *state += UINT64_C(0x9E3779B97F4A7C15);

    z = (z ^ z >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ z >> 27) * UINT64_C(0x94D049BB133111EB);
    return z ^ z >> 31;
}

static inline uint32_t random_below(uint64_t *state, uint32_t limit)
{
    return (uint32_t)(random_bits(state) % limit);
}

/* From -1 to 1. */
static inline double random_signed(uint64_t *state)
{
    return (double)(int64_t)random_bits(state) * 0x1p-63;
}

#define TEST(name) static void name(__attribute__((unused)) void **state)
