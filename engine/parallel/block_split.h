/*
 * Renders the pages, the rows in lockstep and the voices, on several threads if that pays. The
 * audio thread calls it, and the workers run block_split_work().
 */
#pragma once

#include "engine/bank/bank.h"
#include "engine/parallel/workers.h"
#include "engine/voices/voice_pool.h"

/* One unit of work. Its rows and its place in the sum never depend on which thread runs it. */
struct share {
    alignas(CACHE_LINE) struct voice_pool_tally tally;
    struct timeline sound; /* for share 0, the main mixer's while the shares are under way */
};

struct block_split {
    struct workers workers;
    const struct bank *bank;
    struct voice_pool *pool;
    uint64_t start; /* the block's first frame */
    uint32_t frames;
    struct voice_context contexts[MAX_THREADS]; /* one per thread, each with its own mixer */
    struct share all[MAX_SHARES];
};

/* Renders one share. It is the `work` of struct workers, with a struct block_split as its data. */
REALTIME void block_split_work(void *data, uint32_t index, uint32_t thread);

REALTIME void block_split_render(struct block_split *split);
