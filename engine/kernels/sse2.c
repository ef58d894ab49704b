/* The vector kernel for every x86-64 processor. */
#define LANES 4
#define KERNEL(function) sse2_##function
#include "engine/kernels/simd.h"

#include <emmintrin.h>

static inline phases absolute(phases x)
{
    const phases sign = (phases)((ints)x >> 31);

    return (x ^ sign) - sign;
}

static inline phases running_sum(phases x)
{
    x += (phases)_mm_slli_si128((__m128i)x, 4);
    return x + (phases)_mm_slli_si128((__m128i)x, 8);
}
