#include "engine/shared/phase.h"

void accumulator_advance(struct accumulator *accumulator, struct phase_step step, uint64_t frames,
                         const struct phase_design *design)
{
    uint64_t phase = accumulator->phase + frames * step.decimal;

    /* In a whole second the counter carries `numerator` times. Counting so prevents overflow. */
    if (frames >= design->rate) {
        phase += frames / design->rate * step.numerator;
        frames %= design->rate;
    }
    const uint64_t counter = accumulator->counter + frames * step.numerator;

    phase += counter / design->rate;
    accumulator->phase = (uint32_t)(phase & ((UINT64_C(1) << design->phase_bits) - 1));
    accumulator->counter = (uint32_t)(counter % design->rate);
}

void accumulator_shift(struct accumulator *accumulator, int128 ticks,
                       const struct phase_design *design)
{
    const int128 cycle = cycle_ticks(design);
    const uint64_t forwards = (uint64_t)(ticks % cycle + cycle);
    const struct phase_step step = {forwards / design->rate, (uint32_t)(forwards % design->rate)};

    accumulator_advance(accumulator, step, 1, design);
}
