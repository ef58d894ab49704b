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
