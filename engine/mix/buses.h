/* What modulated rows read: the sixteen buses of the present block, and the tables. Audio thread.
 */
#pragma once

#include "engine/kernels/kernel.h"
#include "engine/shared/items.h"
#include "engine/shared/ramp.h"

struct table_slot {
    const struct table *table, *former;
    struct ramp fraction; /* of `table`, in the crossfade from `former` */
};

struct buses {
    struct scratch bus[BUSES];  /* the first channel of each */
    float before[BUSES];        /* the sample before the block */
    uint64_t start, now;        /* the block that they hold, and how far they are complete */
    uint8_t order[BUSES];       /* each after those that its rows read */
    const float *inputs[BUSES]; /* from the block's first frame; NULL for none */
    struct table_slot slots[TABLE_SLOTS];
};

/* Starts a block from the inputs, unless that has been done. */
REALTIME void buses_begin(struct buses *buses, uint64_t start, uint32_t frames);

/* A bus has had all that feeds it up to `frame`. Whatever that was, it is now finite and bounded.
 */
REALTIME void buses_seal(struct buses *buses, uint32_t bus, uint64_t frame);

/* Reads a slot at each phase, with linear interpolation, from `frame` on. */
REALTIME void table_slot_read(const struct table_slot *slot, float *wave, const uint32_t *phases,
                              uint64_t frame, uint32_t frames);
