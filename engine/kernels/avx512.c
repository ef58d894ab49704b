#define LANES 16
#define KERNEL(function) avx512_##function
#include "engine/kernels/simd.h"

#include <immintrin.h>

static inline phases absolute(phases x)
{
    return (phases)_mm512_abs_epi32((__m512i)x);
}

static inline floats reversed(floats x)
{
    return _mm512_permutexvar_ps((__m512i)(LANES - 1 - lane_numbers()), x);
}

static inline phases running_sum(phases x)
{
    UNROLLED
    for (uint32_t shift = 1; shift < LANES; shift *= 2)
        x += (phases)_mm512_permutexvar_epi32((__m512i)(lane_numbers() - shift), (__m512i)x) &
             (phases)~lanes_below(shift);
    return x;
}
