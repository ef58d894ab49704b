#include "control/model/step_calculator.h"

/* The step is built up from the frequency's leading bits, by doubling it and adding each other bit.
 */
struct phase_step step_above_range(uint64_t freq_scaled, const struct phase_design *design)
{
    uint32_t bits_left = 0;

    while (freq_scaled >> bits_left > step_range(design))
        bits_left++;

    struct phase_step step = step_in_range(freq_scaled >> bits_left, design);

    while (bits_left-- > 0) {
        const struct phase_step bit = step_in_range(freq_scaled >> bits_left & 1, design);

        step = step_carry(2 * step.decimal, 2 * (uint64_t)step.numerator, design->rate);
        step = step_carry(step.decimal + bit.decimal, step.numerator + bit.numerator, design->rate);
    }
    return step;
}
