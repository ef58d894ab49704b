/* Test vectors of the integer model, as hex files for VHDL and Verilog; see docs/fpga.md. */
#pragma once

#include "control/base/file.h"
#include "engine/fixed/model.h"

enum {
    MAX_VECTOR_WORDS = 1 << 24 /* phases and samples together */
};

/* Zeroed, it is ready. Nothing is written until the end. */
struct vectors {
    struct buffer constants, ram, sine, phases, samples;
};

/* From the model as it is before its first sample. */
bool vectors_begin(struct vectors *vectors, const struct fixed_model *model, uint64_t frames,
                   struct error *error);
void vectors_add_samples(struct vectors *vectors, float *const *channels, uint32_t outputs,
                         size_t frames);
bool vectors_write(const struct vectors *vectors, const char *folder, struct error *error);
void vectors_free(struct vectors *vectors);
