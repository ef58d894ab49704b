/* Renders the pages and the voices of a block, on as many threads as that is worth. Audio thread.
 */
#pragma once

#include "engine/bank.h"
#include "engine/crew.h"
#include "engine/voices/choir.h"

/* Which rows a share has, and the order of the sums, never depend on who runs it. */
struct share {
    alignas(CACHE_LINE) struct voice_context
        context; /* with a mixer of its own; share 0 has the main one */
    struct choir_tally tally;
};

struct shares {
    struct crew crew;
    const struct pages *pages;
    struct choir *choir;
    uint32_t count; /* in this block */
    struct share all[MAX_THREADS];
};

/* The crew's `work`, with a struct shares as its data. */
REALTIME void shares_work(void *data, uint32_t index);

REALTIME void shares_render(struct shares *shares);
