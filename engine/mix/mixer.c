#include "engine/mix/mixer.h"

#include <string.h>

enum {
    FEWEST_FOR_A_TRANSFORM = 64, /* fewer rows than this are quicker as segments */
    ROWS_PER_CELL = 8,           /* a route's grid is passed on at this mean count */
    MOST_MOVES = 64,
};

void mixer_begin(struct mixer *mixer, uint64_t start, uint32_t frames)
{
    mixer->start = start;
    mixer->frames = frames;
    memset(mixer->sum, 0, mixer->outputs * sizeof mixer->sum[0]);
}

/* Always adds a whole block, since a constant count vectorises. The excess is never read. */
static void accumulate(double *restrict sum, const float *restrict channel)
{
    for (size_t i = 0; i < BLOCK_FRAMES; i++)
        sum[i] += channel[i];
}

static void collect(struct mixer *mixer, uint32_t route, struct scratch *scratch)
{
    const uint32_t output = route / SPREADS;
    const uint32_t channels = route_channels(route);

    accumulate(mixer->sum[output], scratch->channel[0]);
    if (route % SPREADS != SPREAD_ONE)
        accumulate(mixer->sum[output + 1], scratch->channel[channels - 1]);
    memset(scratch->channel, 0, channels * sizeof scratch->channel[0]);
}

static void synthesize(struct mixer *mixer, uint32_t output)
{
    alignas(CACHE_LINE) float block[BLOCK_FRAMES];

    mixer->kernel->synthesize(block, mixer->bands[output].grids, mixer->plan);
    mixer->bands[output].moves = 0;
    accumulate(mixer->sum[output], block);
}

static void move_grids(struct mixer *mixer, uint32_t route, enum motion motion)
{
    struct route_grids *from = &mixer->routes[route].grids[motion];
    const uint32_t output = route / SPREADS;
    struct output_bands *to = &mixer->bands[output];

    for (uint32_t c = 0; c < route_channels(route); c++)
        mixer->kernel->move_cells(&to[c].grids[motion],
                                  route % SPREADS == SPREAD_CENTRE ? &to[1].grids[motion] : NULL,
                                  &from->channel[c], from->range);
    from->rows = 0;
    for (uint32_t c = 0; c < (route % SPREADS == SPREAD_ONE ? 1 : 2); c++)
        if (++to[c].moves == MOST_MOVES)
            synthesize(mixer, output + c);
}

static void add_page(struct mixer *mixer, uint32_t route, const struct page *page,
                     const struct page *next, uint64_t start)
{
    const uint64_t outputs = (route % SPREADS == SPREAD_ONE ? UINT64_C(1) : 3) << route / SPREADS;
    struct route_grids *grids = &mixer->routes[route].grids[page->motion];

    if (!mixer->kernel->add_page ||
        (page->count < FEWEST_FOR_A_TRANSFORM && (mixer->banded & outputs) != outputs)) {
        for (uint32_t lane = 0; lane < page->count; lane++) {
            const struct segment segment = page_get(page, lane, start, mixer->frames);

            mixer_queue_segment(mixer, route, &segment);
        }
        return;
    }
    struct band_range range =
        mixer->kernel->add_page(grids->channel, route_channels(route), page, next, start);

    if (grids->rows > 0)
        range = (struct band_range){MIN(range.first, grids->range.first),
                                    MAX(range.end, grids->range.end)};
    mixer->banded |= outputs;
    grids->range = range;
    grids->rows += page->count;
    if (grids->rows >= ROWS_PER_CELL * (range.end - range.first))
        move_grids(mixer, route, page->motion);
}

void mixer_add_page(struct mixer *mixer, uint32_t route, const struct page *page,
                    const struct page *next)
{
    add_page(mixer, route, page, next, mixer->start);
}

void mixer_flush_page(struct mixer *mixer, uint32_t route)
{
    struct page *page = &mixer->routes[route].waiting;

    add_page(mixer, route, page, page, 0);
    page->count = 0;
}

void mixer_take_lanes(struct mixer *mixer, uint32_t route, uint32_t count, bool has_misfits)
{
    struct page *page = &mixer->routes[route].waiting;

    page->count += count;
    for (uint32_t lane = page->count; has_misfits && count > 0; count--) {
        lane--;
        if (!pitch_misfit(page->step[lane], page->curve[lane]))
            continue;

        const struct segment segment = page_get(page, lane, 0, mixer->frames);

        mixer_queue_segment(mixer, route, &segment);
        page_copy_lane(page, lane, page, --page->count);
    }
    if (page->count == PAGE_ROWS)
        mixer_flush_page(mixer, route);
}

void mixer_flush(struct mixer *mixer, uint32_t route)
{
    struct segment_batch *batch = &mixer->waiting[route];

    mixer->kernel->add_segments(&mixer->scratch, route_channels(route), batch->segments,
                                batch->count);
    batch->count = 0;
    collect(mixer, route, &mixer->scratch);
}

struct scratch *mixer_scratch(struct mixer *mixer, uint32_t route)
{
    if (route / SPREADS >= FIRST_BUS_OUTPUT)
        return &mixer->buses.bus[route / SPREADS - FIRST_BUS_OUTPUT];

    struct segment_batch *batch = &mixer->waiting[route];

    if (++batch->shaped_count % SEGMENT_BATCH == 0)
        collect(mixer, route, &batch->shaped);
    return &batch->shaped;
}

void mixer_finish(struct mixer *mixer)
{
    for (uint32_t route = 0; route < mixer->outputs * SPREADS; route++) {
        struct segment_batch *batch = &mixer->waiting[route];

        if (mixer->routes[route].waiting.count > 0)
            mixer_flush_page(mixer, route);
        for (enum motion motion = 0; motion < MOTIONS; motion++)
            if (mixer->routes[route].grids[motion].rows > 0)
                move_grids(mixer, route, motion);
        if (batch->count > 0)
            mixer_flush(mixer, route);
        if (batch->shaped_count > 0)
            collect(mixer, route, &batch->shaped);
        batch->shaped_count = 0;
    }
    for (uint32_t output = 0; output < mixer->outputs; output++)
        if (mixer->bands[output].moves > 0)
            synthesize(mixer, output);
    mixer->banded = 0;
}

WIDEST_VECTORS void mixer_merge(struct mixer *mixer, const double *sum)
{
    for (uint32_t output = 0; output < mixer->outputs; output++, sum += BLOCK_FRAMES)
        for (size_t i = 0; i < BLOCK_FRAMES; i++)
            mixer->sum[output][i] += sum[i];
}
