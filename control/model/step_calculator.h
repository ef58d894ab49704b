/*
 * The phase-step calculator: from a scaled frequency to an exact rational step, with integer
 * multiplications and shifts only, as an FPGA would do it. Any thread.
 */
#pragma once

#include "engine/shared/phase.h"

/* The highest frequency that is accepted. Up to here, a step's ticks fit a signed 64-bit number. */
#define MAX_FREQ_HZ 1e9

/* The scaled frequency of half the sample rate. */
static inline uint64_t step_range(const struct phase_design *design)
{
    return (uint64_t)design->rate << design->freq_bits >> 1;
}

static inline struct phase_step step_carry(uint64_t decimal, uint64_t numerator, uint32_t divisor)
{
    const uint64_t carry = numerator >= divisor;

    return (struct phase_step){decimal + carry, (uint32_t)(numerator - (divisor & -carry))};
}

/* Up to half the sample rate, the truncated reciprocal gives a decimal that is at most 1 short. */
static inline struct phase_step step_in_range(uint64_t freq_scaled,
                                              const struct phase_design *design)
{
    const uint64_t decimal =
        freq_scaled * design->scaled_step >> (design->freq_bits + design->scaling_bits);
    const uint64_t ticks = freq_scaled << (design->phase_bits - design->freq_bits);

    return step_carry(decimal, ticks - decimal * design->rate, design->rate);
}

/* A row above half the sample rate is silent, but it needs a step to keep its phase. */
struct phase_step step_above_range(uint64_t freq_scaled, const struct phase_design *design);

static inline struct phase_step step_calculate(uint64_t freq_scaled,
                                               const struct phase_design *design)
{
    return freq_scaled <= step_range(design) ? step_in_range(freq_scaled, design)
                                             : step_above_range(freq_scaled, design);
}
