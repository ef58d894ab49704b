#include "engine/parallel/block_split.h"

/* In steady rows. Handing out less than this takes longer than it saves. */
enum {
    MOVING_ROW_COST = 3,
    VOICE_ROW_COST = 8,
    LEAST_SHARED_COST = 16384,
};

/* A thread's own share is so many times a spare one. The spares even out unequal processors. */
enum {
    OWN_WEIGHT = 8,
    THREAD_WEIGHT = OWN_WEIGHT + SHARES_PER_THREAD - 1,
    PAGES_PER_WEIGHT = 2,
};

static struct portion portion_of(uint32_t share, uint32_t threads, uint32_t scale)
{
    const bool is_spare = share >= threads;
    const uint32_t first = is_spare ? threads * OWN_WEIGHT + share - threads : share * OWN_WEIGHT;

    return (struct portion){first * scale, (is_spare ? 1 : OWN_WEIGHT) * scale,
                            threads * THREAD_WEIGHT * scale};
}

void shares_work(void *data, uint32_t index, uint32_t thread)
{
    struct shares *shares = data;
    struct voice_context *context = &shares->contexts[thread];
    const uint32_t threads = shares->crew.count + 1;

    context->floor = shares->choir->context.floor;
    context->mixer->sum = shares->all[index].sum;
    if (index > 0)
        mixer_begin(context->mixer, shares->start, shares->frames);
    pages_render(shares->pages, context->mixer, portion_of(index, threads, PAGES_PER_WEIGHT));
    shares->all[index].tally = choir_render(shares->choir, context, portion_of(index, threads, 1));
    mixer_finish(context->mixer);
}

static void share_out(struct shares *shares, struct mixer *mixer)
{
    const uint32_t count = (shares->crew.count + 1) * SHARES_PER_THREAD;

    shares->start = mixer->start;
    shares->frames = mixer->frames;
    crew_run(&shares->crew);
    mixer->sum = shares->all[0].sum;
    shares->choir->tally = shares->all[0].tally;
    for (const struct share *share = shares->all + 1; share < shares->all + count; share++) {
        mixer_merge(mixer, share->sum[0]);
        choir_tally_add(&shares->choir->tally, share->tally);
    }
}

void shares_render(struct shares *shares)
{
    const struct portion everything = {0, 1, 1};
    struct choir *choir = shares->choir;
    const uint64_t cost = shares->pages->rows[STEADY] +
                          (uint64_t)MOVING_ROW_COST * shares->pages->rows[MOVING] +
                          (uint64_t)VOICE_ROW_COST * choir->tally.rows;

    if (shares->crew.count > 0 && cost >= LEAST_SHARED_COST) {
        share_out(shares, choir->context.mixer);
    } else {
        pages_render(shares->pages, choir->context.mixer, everything);
        choir->tally = choir_render(choir, &choir->context, everything);
    }
}
