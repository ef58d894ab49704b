/*
 * Test vectors of the integer model, as hex files for VHDL and Verilog; see docs/fpga.md. Main
 * thread.
 */
#pragma once

#include "control/base/file.h"
#include "engine/fixed/model.h"

enum {
    MAX_VECTOR_WORDS = 1 << 24 /* phases and samples together */
};

/* A zeroed struct is ready for use. The text stays in memory until vectors_write(). */
struct vectors {
    struct buffer constants, ram, sine, phases, samples;
};

/* Records the model's constants, RAM and phases. Call it before the model's first sample. */
bool vectors_begin(struct vectors *vectors, const struct fixed_model *model, uint64_t frames,
                   struct error *error);
void vectors_add_samples(struct vectors *vectors, float *const *channels, uint32_t outputs,
                         size_t frames);
bool vectors_write(const struct vectors *vectors, const char *folder, struct error *error);
void vectors_free(struct vectors *vectors);
