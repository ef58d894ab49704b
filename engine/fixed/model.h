/*
 * The integer model: the bank as an FPGA would compute it, bit for bit the same on any processor.
 * docs/fpga.md is its specification. It is compiled without floating-point registers. Audio thread.
 */
#pragma once

#include "engine/shared/phase.h"

enum {
    FIXED_ONE_BITS = 24,    /* fraction bits of an amplitude or a gain */
    FIXED_SAMPLE_BITS = 23, /* fraction bits of a sample */
    QUARTER_BITS = 10,
    QUARTER_SIZE = (1 << QUARTER_BITS) + 1,
};

struct fixed_row {
    struct phase_step step;
    struct accumulator accumulator;
    uint32_t offset; /* 2^32 a cycle */
    int32_t amp;     /* the target, during a ramp */
    int32_t gain[2];
    uint32_t output;
    uint32_t ramp_left; /* frames */
    int64_t ramp_step;  /* per frame, with 16 more fraction bits */
};

struct fixed_model {
    const struct phase_design *design;
    struct fixed_row *rows;
    uint32_t used; /* rows from here on have never been set */
    uint32_t outputs;
    int32_t gain;
    int32_t quarter[QUARTER_SIZE];
    int64_t (*sums)[BLOCK_FRAMES]; /* per output, and one to spare */
};

void fixed_fill_quarter(int32_t quarter[QUARTER_SIZE]);

REALTIME void fixed_ramp_amp(struct fixed_row *row, int32_t amp, uint32_t frames);

/* Advances the phase by one sample. */
REALTIME void fixed_advance(struct accumulator *accumulator, struct phase_step step,
                            const struct phase_design *design);

/* Leaves 24-bit samples at the start of each output's `sums`. Returns how many rows sound. */
REALTIME uint32_t fixed_render(struct fixed_model *model, uint32_t frames);
