/* The vector kernel for x86-64 processors with AVX2 and FMA. */
#define LANES 8
#define KERNEL(function) avx2_##function
#include "engine/kernels/simd.h"

#include <immintrin.h>

static inline phases absolute(phases x)
{
    return (phases)_mm256_abs_epi32((__m256i)x);
}

static inline phases running_sum(phases x)
{
    UNROLLED
    for (uint32_t shift = 1; shift < LANES; shift *= 2)
        x += (phases)_mm256_permutevar8x32_epi32((__m256i)x, (__m256i)(lane_numbers() - shift)) &
             (phases)~lanes_below(shift);
    return x;
}
