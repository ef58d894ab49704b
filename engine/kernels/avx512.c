/* The vector kernel for x86-64 processors with AVX-512. */
#define LANES 16
#define KERNEL(function) avx512_##function
#include "engine/kernels/simd.h"

#include <immintrin.h>

static inline phases absolute(phases x)
{
    return (phases)_mm512_abs_epi32((__m512i)x);
}

static inline floats cell_of_pair(float re, float im, uint32_t v)
{
    (void)v;
    return _mm512_mask_broadcastss_ps(_mm512_set1_ps(re), 0xFF00, _mm_set_ss(im));
}

static inline floats cell_of_nodes(const float values[NODES], uint32_t v)
{
    (void)v;
    return _mm512_broadcast_f32x8(_mm256_loadu_ps(values));
}

static inline phases running_sum(phases x)
{
    UNROLLED
    for (uint32_t shift = 1; shift < LANES; shift *= 2)
        x += (phases)_mm512_permutexvar_epi32((__m512i)(lane_numbers() - shift), (__m512i)x) &
             (phases)~lanes_below(shift);
    return x;
}
