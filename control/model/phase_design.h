/* Derives the design-time constants of the oscillator bank. Any thread. */
#pragma once

#include "engine/shared/phase.h"

#define MIN_RATE 8000
#define MAX_RATE 384000
#define MIN_RESOLUTION 0.0001
#define MAX_RESOLUTION 1.0

/* Both arguments are within the limits above. `freq_bits` depends on the resolution alone. */
struct phase_design phase_design_derive(uint32_t rate, double resolution_hz);

/* Returns the point of the frequency grid that is nearest to a frequency, which is not negative. */
static inline uint64_t freq_to_scaled(double freq_hz, const struct phase_design *design)
{
    return (uint64_t)(int64_t)(freq_hz * (1 << design->freq_bits) + 0.5);
}

static inline double freq_from_scaled(uint64_t freq_scaled, const struct phase_design *design)
{
    return (double)(int64_t)freq_scaled * (1.0 / (1 << design->freq_bits));
}

/* Converts any finite number of cycles, dropping the whole ones. */
uint64_t cycles_to_turns(double cycles);
