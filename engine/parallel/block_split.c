#include "engine/parallel/block_split.h"

/*
 * Costs are counted in steady rows. Below LEAST_SHARED_COST, threads lose more time than they save.
 */
enum {
    MOVING_ROW_COST = 2,
    VOICE_ROW_COST = 4,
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
    struct share *share = &split->all[index];
    struct voice_context *context = &split->contexts[thread];
    struct mixer *mixer = context->mixer;
    const uint32_t threads = split->workers.count + 1;

    context->floor = split->pool->context.floor;
    mixer->start = split->start;
    mixer->frames = split->frames;
    mixer->layers[0] = share->sound;
    pages_render(&split->bank->pages, mixer, stripe_of(index, threads, PAGES_PER_WEIGHT));
    lockstep_render(&split->bank->lockstep, mixer, stripe_of(index, threads, 1));
    share->tally = voice_pool_render(split->pool, context, stripe_of(index, threads, 1));
    mixer_finish(mixer);
    share->sound = mixer->layers[0];
}

static void share_out(struct block_split *split, struct mixer *mixer)
{
    const uint32_t count = (split->workers.count + 1) * SHARES_PER_THREAD;

    split->start = mixer->start;
    split->frames = mixer->frames;
    split->all[0].sound = mixer->layers[0];
    workers_run(&split->workers);
    mixer->layers[0] = split->all[0].sound;
    split->pool->tally = split->all[0].tally;
    for (struct share *share = split->all + 1; share < split->all + count; share++) {
        timeline_merge(&mixer->layers[0], &share->sound);
        voice_pool_tally_add(&split->pool->tally, share->tally);
    }
}

static uint64_t block_cost(const struct block_split *split, const struct mixer *mixer)
{
    const struct bank *bank = split->bank;
    const uint64_t end = mixer_end(mixer);
    const bool voices_are_due = (mixer->start - 1) / BLOCK_FRAMES != (end - 1) / BLOCK_FRAMES;
    const uint64_t moving_rows =
        (uint64_t)pages_work(&bank->pages, MOVING, end) + lockstep_work(&bank->lockstep, end);

    return pages_work(&bank->pages, STEADY, end) + MOVING_ROW_COST * moving_rows +
           (voices_are_due ? (uint64_t)VOICE_ROW_COST * split->pool->tally.rows : 0);
}

void block_split_render(struct block_split *split)
{
    struct voice_pool *pool = split->pool;
    struct mixer *mixer = pool->context.mixer;

    if (split->workers.count > 0 && block_cost(split, mixer) >= LEAST_SHARED_COST) {
        share_out(split, mixer);
    } else {
        pages_render(&split->bank->pages, mixer, EVERY_INDEX);
        lockstep_render(&split->bank->lockstep, mixer, EVERY_INDEX);
        pool->tally = voice_pool_render(pool, &pool->context, EVERY_INDEX);
    }
}
