#define LANES 8
#define KERNEL(function) avx2_##function
#include "engine/kernels/simd.h"

#include <immintrin.h>

static inline phases absolute(phases x)
{
    return (phases)_mm256_abs_epi32((__m256i)x);
}

static inline floats reversed(floats x)
{
    return _mm256_permutevar8x32_ps(x, (__m256i)(LANES - 1 - lane_numbers()));
}
