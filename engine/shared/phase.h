/*
 * Exact phase. Any thread.
 *
 * A cycle is 2^phase_bits phase units. A row advances by `decimal + numerator / rate` of them per
 * sample, and its accumulator keeps the whole units and the leftover numerator, so nothing is ever
 * rounded and no error can build up. One count of the numerator is called a tick: a cycle has
 * rate * 2^phase_bits ticks.
 *
 * Kernels work in turns instead: a uint64_t of which 2^64 make a cycle, so that it wraps by itself.
 * Turns are always derived from the exact state.
 */
#pragma once

#include "engine/shared/common.h"

/* The design-time constants, fixed by the sample rate and the wanted resolution. */
struct phase_design {
    uint32_t rate;         /* Hz; also the divisor of every step */
    uint32_t phase_bits;   /* the phase space is 2^phase_bits, at most 2^32 */
    uint32_t freq_bits;    /* a scaled frequency is Hz * 2^freq_bits */
    uint32_t scaling_bits; /* fraction bits of scaled_step */
    uint64_t scaled_step;  /* the step of 1 Hz, truncated to scaling_bits */
    uint64_t inverse_rate; /* 2^64 / rate */
};

struct phase_step {
    uint64_t decimal;   /* not wrapped to a cycle, so it can exceed the sample rate */
    uint32_t numerator; /* below the rate */
};

struct accumulator {
    uint32_t phase;   /* below 2^phase_bits */
    uint32_t counter; /* below the rate */
};

REALTIME void accumulator_advance(struct accumulator *accumulator, struct phase_step step,
                                  uint64_t frames, const struct phase_design *design);

/* Moves the accumulator by any number of ticks, forwards or back. */
REALTIME void accumulator_shift(struct accumulator *accumulator, int128 ticks,
                                const struct phase_design *design);

static inline uint64_t cycle_ticks(const struct phase_design *design)
{
    return (uint64_t)design->rate << design->phase_bits;
}

static inline uint64_t step_ticks(struct phase_step step, const struct phase_design *design)
{
    return step.decimal * design->rate + step.numerator;
}

/* Whether the step's frequency is below half the sample rate. */
static inline bool step_in_band(struct phase_step step, const struct phase_design *design)
{
    return step.decimal >> (design->phase_bits - 1) == 0;
}

static inline uint64_t step_turns(struct phase_step step, const struct phase_design *design)
{
    return (step.decimal << (64 - design->phase_bits)) +
           (step.numerator * design->inverse_rate >> design->phase_bits);
}

static inline uint64_t accumulator_turns(struct accumulator accumulator,
                                         const struct phase_design *design)
{
    return step_turns((struct phase_step){accumulator.phase, accumulator.counter}, design);
}

/* The inverse of step_turns(): rounds turns to the nearest tick, which may be a whole cycle. */
static inline uint64_t turns_ticks(uint64_t turns, const struct phase_design *design)
{
    return (uint64_t)(((uint128)turns * cycle_ticks(design) + (UINT64_C(1) << 63)) >> 64);
}

static inline struct phase_step ticks_step(uint64_t ticks, const struct phase_design *design)
{
    return (struct phase_step){ticks / design->rate, (uint32_t)(ticks % design->rate)};
}

/* Rounds turns to a phase of 32 bits, which is what a SIMD lane holds. */
static inline uint32_t turns_round(uint64_t turns)
{
    return (uint32_t)((turns + (UINT64_C(1) << 31)) >> 32);
}

static inline double turns_radians(uint64_t turns)
{
    return (double)(int64_t)turns * (TAU * 0x1p-64);
}
