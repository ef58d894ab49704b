#include "engine/parallel/block_split.h"

/*
 * Costs are counted in steady rows. Below LEAST_SHARED_COST, threads lose more time than they save.
 */
enum {
    MOVING_ROW_COST = 3,
    VOICE_ROW_COST = 8,
    LEAST_SHARED_COST = 16384,
};

/*
 * A thread's own share is OWN_WEIGHT times as large as a spare share. Whoever is free first takes
 * the spare ones, which evens out unequal processors.
 */
enum {
    OWN_WEIGHT = 8,
    THREAD_WEIGHT = OWN_WEIGHT + SHARES_PER_THREAD - 1,
    PAGES_PER_WEIGHT = 2,
};

static struct index_stripe stripe_of(uint32_t share, uint32_t threads, uint32_t scale)
{
    const bool is_spare = share >= threads;
    const uint32_t first = is_spare ? threads * OWN_WEIGHT + share - threads : share * OWN_WEIGHT;

    return (struct index_stripe){first * scale, (is_spare ? 1 : OWN_WEIGHT) * scale,
                                 threads * THREAD_WEIGHT * scale};
}

void block_split_work(void *data, uint32_t index, uint32_t thread)
{
    struct block_split *split = data;
    struct voice_context *context = &split->contexts[thread];
    const uint32_t threads = split->workers.count + 1;

    context->floor = split->pool->context.floor;
    context->mixer->sum = split->all[index].sum;
    if (index > 0)
        mixer_begin(context->mixer, split->start, split->frames);
    pages_render(split->pages, context->mixer, stripe_of(index, threads, PAGES_PER_WEIGHT));
    split->all[index].tally = voice_pool_render(split->pool, context, stripe_of(index, threads, 1));
    mixer_finish(context->mixer);
}

static void share_out(struct block_split *split, struct mixer *mixer)
{
    const uint32_t count = (split->workers.count + 1) * SHARES_PER_THREAD;

    split->start = mixer->start;
    split->frames = mixer->frames;
    workers_run(&split->workers);
    mixer->sum = split->all[0].sum;
    split->pool->tally = split->all[0].tally;
    for (const struct share *share = split->all + 1; share < split->all + count; share++) {
        mixer_merge(mixer, share->sum[0]);
        voice_pool_tally_add(&split->pool->tally, share->tally);
    }
}

void block_split_render(struct block_split *split)
{
    const struct index_stripe everything = {0, 1, 1};
    struct voice_pool *pool = split->pool;
    const uint64_t cost = split->pages->rows[STEADY] +
                          (uint64_t)MOVING_ROW_COST * split->pages->rows[MOVING] +
                          (uint64_t)VOICE_ROW_COST * pool->tally.rows;

    if (split->workers.count > 0 && cost >= LEAST_SHARED_COST) {
        share_out(split, pool->context.mixer);
    } else {
        pages_render(split->pages, pool->context.mixer, everything);
        pool->tally = voice_pool_render(pool, &pool->context, everything);
    }
}
