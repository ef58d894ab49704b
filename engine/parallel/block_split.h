/* Renders the pages and the voices of a block, on as many threads as that is worth. Audio thread.
 */
#pragma once

#include "engine/bank/bank.h"
#include "engine/parallel/workers.h"
#include "engine/voices/voice_pool.h"

/* Which rows a share has, and the order of the sums, never depend on who runs it. */
struct share {
    alignas(CACHE_LINE) struct voice_pool_tally tally;
    double (*sum)[BLOCK_FRAMES]; /* per output; that of share 0 is the main mixer's */
};

struct block_split {
    struct workers workers;
    const struct pages *pages;
    struct voice_pool *pool;
    uint64_t start; /* of the block */
    uint32_t frames;
    struct voice_context contexts[MAX_THREADS]; /* each with a mixer; the first has the main one */
    struct share all[MAX_SHARES];
};

/* The crew's `work`, with a struct block_split as its data. */
REALTIME void block_split_work(void *data, uint32_t index, uint32_t thread);

REALTIME void block_split_render(struct block_split *split);
