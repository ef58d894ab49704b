/* What the commands of batch.h carry for the bank, and the limits on it. Any thread. */
#pragma once

#include "engine/shared/phase.h"

enum {
    BUSES = 16,
    TABLE_SLOTS = 256,
    FIRST_BUS_OUTPUT = MAX_OUTPUTS, /* a row on this output or a later one feeds a bus */
};

/* One cycle of a waveform. It never changes once sent, and the control thread keeps it alive. */
struct table {
    uint32_t length;
    float samples[]; /* `length` samples, and then the first one again */
};

/* Where a partial sounds: on `output` and the one after it, with these gains. */
struct placement {
    uint32_t output;
    float gain[2];
};

/* A row's next frequency and amplitude in a frame of partials, packed into 16 bytes. */
struct frame_item {
    uint64_t decimal; /* with `numerator`, a struct phase_step */
    uint32_t numerator;
    float amp;
};

static inline struct phase_step frame_item_step(struct frame_item item)
{
    return (struct phase_step){item.decimal, item.numerator};
}

enum mod_kind {
    MOD_AM,
    MOD_FM,
    MOD_PM,
    MOD_PHASE, /* phase and sync have no ramp: they are either on or off */
    MOD_SYNC,
    MOD_KINDS,
};

/* Sets the bus and the depth of one kind of modulation of a row. */
struct mod_change {
    enum mod_kind kind;
    uint32_t bus;
    double depth;
};

/* The limits of the integer model. */
enum {
    FIXED_LIMIT = 127,           /* the largest amplitude or gain that fits its 32 bits */
    FIXED_LEAST_PHASE_BITS = 21, /* with fewer, a sine is less than 110 dB pure */
};
