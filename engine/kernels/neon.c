/* The vector kernel for 64-bit ARM processors. */
#define LANES 4
#define KERNEL(function) neon_##function
#include "engine/kernels/simd.h"

#include <arm_neon.h>

static inline phases absolute(phases x)
{
    return (phases)vabsq_s32((int32x4_t)x);
}

static inline phases running_sum(phases x)
{
    x += (phases)vextq_u32(vdupq_n_u32(0), (uint32x4_t)x, 3);
    return x + (phases)vextq_u32(vdupq_n_u32(0), (uint32x4_t)x, 2);
}
