/* What modulated rows read: the buses of the present block, and the tables. Audio thread. */
#pragma once

#include "engine/kernels/kernel.h"
#include "engine/shared/items.h"
#include "engine/shared/ramp.h"

struct table_slot {
    const struct table *table, *former;
    struct ramp fraction; /* the weight of `table` in the crossfade from `former` */
};

struct buses {
    struct scratch bus[BUSES];  /* only the first channel of each is used */
    float before[BUSES];        /* each bus's last sample before the block */
    uint64_t start, now;        /* the block's first frame, and the first incomplete one */
    uint8_t order[BUSES];       /* each bus comes after those that its rows read */
    const float *inputs[BUSES]; /* JACK's input for each bus in this block, or NULL */
    struct table_slot slots[TABLE_SLOTS];
};

/* Fills the buses with the inputs of a new block. A second call for that block does nothing. */
REALTIME void buses_begin(struct buses *buses, uint64_t start, uint32_t frames);

/* Makes a bus's samples up to `frame` finite and bounded, once all its rows have been added. */
REALTIME void buses_seal(struct buses *buses, uint32_t bus, uint64_t frame);

/* Reads a slot at each phase, with linear interpolation, from `frame` on. */
REALTIME void table_slot_read(const struct table_slot *slot, float *wave, const uint32_t *phases,
                              uint64_t frame, uint32_t frames);
