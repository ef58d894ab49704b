/*
 * The phase-step calculator: from a scaled frequency to an exact rational step, with integer
 * multiplications and shifts only, as an FPGA would do it. Any thread.
 */
#pragma once

#include "engine/shared/phase.h"

/* The highest frequency that is accepted. Up to here, a step's ticks fit a signed 64-bit number. */
#define MAX_FREQ_HZ 1e9

struct phase_step step_calculate(uint64_t freq_scaled, const struct phase_design *design);
