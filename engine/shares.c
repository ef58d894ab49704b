#include "engine/shares.h"

/* In steady rows. Handing out less than this takes longer than it saves. */
enum {
    MOVING_ROW_COST = 3,
    VOICE_ROW_COST = 8,
    LEAST_SHARED_COST = 16384,
};

void shares_work(void *data, uint32_t index)
{
    struct shares *shares = data;
    struct share *share = &shares->all[index];
    const struct voice_context *main = &shares->choir->context;

    share->context.floor = main->floor;
    if (index > 0)
        mixer_begin(share->context.mixer, main->mixer->start, main->mixer->frames);
    pages_render(shares->pages, share->context.mixer, index, shares->count);
    share->tally = choir_render(shares->choir, &share->context, index, shares->count);
    if (shares->count > 1)
        mixer_finish(share->context.mixer);
}

void shares_render(struct shares *shares)
{
    struct choir_tally *total = &shares->choir->tally;
    const uint64_t cost = shares->pages->rows[STEADY] +
                          (uint64_t)MOVING_ROW_COST * shares->pages->rows[MOVING] +
                          (uint64_t)VOICE_ROW_COST * total->rows;

    shares->count = cost < LEAST_SHARED_COST ? 1 : shares->crew.count + 1;
    if (shares->count > 1)
        crew_run(&shares->crew);
    else
        shares_work(shares, 0);
    *total = shares->all[0].tally;
    for (const struct share *share = shares->all + 1; share < shares->all + shares->count;
         share++) {
        mixer_merge(shares->choir->context.mixer, share->context.mixer);
        choir_tally_add(total, share->tally);
    }
}
