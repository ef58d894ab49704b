#include "control/model/step_calculator.h"

static struct phase_step carry(uint64_t decimal, uint64_t numerator, uint32_t divisor)
{
    if (numerator >= divisor)
        return (struct phase_step){decimal + 1, (uint32_t)(numerator - divisor)};
    return (struct phase_step){decimal, (uint32_t)numerator};
}

/* Up to half the sample rate, the truncated reciprocal gives a decimal that is at most 1 short. */
static struct phase_step step_in_range(uint64_t freq_scaled, const struct phase_design *design)
{
    const uint64_t decimal =
        freq_scaled * design->scaled_step >> (design->freq_bits + design->scaling_bits);
    const uint64_t ticks = freq_scaled << (design->phase_bits - design->freq_bits);

    return carry(decimal, ticks - decimal * design->rate, design->rate);
}

/*
 * A frequency above half the sample rate is silent but keeps its phase. Its step is built up bit by
 * bit.
 */
struct phase_step step_calculate(uint64_t freq_scaled, const struct phase_design *design)
{
    const uint64_t highest = (uint64_t)design->rate << design->freq_bits >> 1;
    uint32_t bits_left = 0;

    while (freq_scaled >> bits_left > highest)
        bits_left++;

    struct phase_step step = step_in_range(freq_scaled >> bits_left, design);

    while (bits_left-- > 0) {
        const struct phase_step bit = step_in_range(freq_scaled >> bits_left & 1, design);

        step = carry(2 * step.decimal, 2 * (uint64_t)step.numerator, design->rate);
        step = carry(step.decimal + bit.decimal, step.numerator + bit.numerator, design->rate);
    }
    return step;
}
