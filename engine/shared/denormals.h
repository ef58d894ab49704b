/* Lets a thread treat denormal numbers as zero, since arithmetic on them is slow. Any thread. */
#pragma once

#include "engine/shared/common.h"

#if defined(__x86_64__)
#include <xmmintrin.h>

#define FLUSH_DENORMALS 0x8040 /* flush-to-zero and denormals-are-zero */

static inline uint64_t float_mode(void)
{
    return _mm_getcsr();
}

static inline void float_mode_set(uint64_t mode)
{
    _mm_setcsr((unsigned)mode);
}
#elif defined(__aarch64__)
#define FLUSH_DENORMALS (UINT64_C(1) << 24)

static inline uint64_t float_mode(void)
{
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
}

static inline void float_mode_set(uint64_t mode)
{
    __asm__ volatile("msr fpcr, %0" : : "r"(mode));
}
#else
#error "partiald needs an x86-64 or a 64-bit ARM processor"
#endif
