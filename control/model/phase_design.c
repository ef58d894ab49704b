#include "control/model/phase_design.h"

#include <math.h>

/* The fewest bits whose power of two reaches `size`. */
static uint32_t bits_for(double size)
{
    uint32_t bits = 0;

    while (ldexp(1, (int)bits) < size)
        bits++;
    return bits;
}

/*
 * Truncating the step of 1 Hz loses remainder / (rate * 2^bits) phase units. At half the sample
 * rate the loss must stay below one unit, so that a single correction makes any step exact.
 */
static bool is_fine_enough(const struct phase_design *design, uint32_t bits)
{
    const uint64_t remainder = (UINT64_C(1) << (design->phase_bits + bits)) % design->rate;

    return remainder < UINT64_C(2) << bits;
}

struct phase_design phase_design_derive(uint32_t rate, double resolution_hz)
{
    struct phase_design design = {
        .rate = rate,
        .phase_bits = bits_for(rate / resolution_hz),
        .freq_bits = bits_for(1 / resolution_hz),
        .scaling_bits = (uint32_t)ilogb(rate / 2.0),
        .inverse_rate = UINT64_MAX / rate,
    };

    if (!is_fine_enough(&design, design.scaling_bits))
        design.scaling_bits++;
    design.scaled_step = (UINT64_C(1) << (design.phase_bits + design.scaling_bits)) / rate;
    return design;
}

uint64_t cycles_to_turns(double cycles)
{
    return (uint64_t)llround(ldexp(remainder(cycles, 1), 63)) << 1;
}
