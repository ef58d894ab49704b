/*
 * Collects a block's partials, runs the kernel on them and sums the result per output. Audio
 * thread.
 *
 * No sum in float gets more than a few dozen terms before it is passed on: from a scratch, or from
 * a route's grid by way of its output's, to the block in double. So rounding noise does not grow
 * with the size of the bank.
 */
#pragma once

#include "engine/mix/buses.h"

/* A route is an output together with a spread. Partials on one route are rendered together. */
enum spread {
    SPREAD_ONE,    /* one channel, to the output */
    SPREAD_CENTRE, /* one channel, to the output and the next */
    SPREAD_PAIR,   /* two channels, to the output and the next */
    SPREADS,
};

enum {
    MAX_ROUTES = MAX_OUTPUTS * SPREADS,
    SEGMENT_BATCH = 64
};

struct segment_batch {
    struct scratch shaped; /* what modulated rows have added */
    struct segment segments[SEGMENT_BATCH];
    uint32_t count, shaped_count;
};

/* The grids to which a route's pages of one motion have been added. */
struct route_grids {
    struct grid channel[2];
    struct band_range range;
    uint32_t rows;
};

struct route_bands {
    /* gathers segments that last the whole block, whose start is its frame 0 */
    struct page waiting;
    struct route_grids grids[MOTIONS];
};

struct output_bands {
    struct grid grids[MOTIONS];
    uint32_t moves; /* grids added to these since the last transform */
};

struct mixer {
    struct scratch scratch; /* zero between kernel calls */
    struct buses buses;
    const struct kernel *kernel;
    uint32_t outputs;
    uint64_t start;                /* the block's first frame */
    uint32_t frames;               /* its length */
    double (*sum)[BLOCK_FRAMES];   /* per output */
    struct segment_batch *waiting; /* per route */
    struct route_bands *routes;
    struct output_bands *bands;
    const struct transform_plan *plan;
    uint64_t banded; /* a bit for each output that already needs a transform in this block */
};

static inline uint32_t route_make(uint32_t output, enum spread spread)
{
    return output * SPREADS + spread;
}

/* Returns the cheapest route for constant gains, and sets the gain of each of its channels. */
static inline uint32_t route_choose(struct placement placement, float channel_gain[2])
{
    const float left = placement.gain[0];
    const float right = placement.gain[1];

    channel_gain[0] = left == 0 ? right : left;
    channel_gain[1] = right;
    if (right == 0)
        return route_make(placement.output, SPREAD_ONE);
    if (left == 0)
        return route_make(placement.output + 1, SPREAD_ONE);
    return route_make(placement.output, left == right ? SPREAD_CENTRE : SPREAD_PAIR);
}

static inline uint32_t route_channels(uint32_t route)
{
    return route % SPREADS == SPREAD_PAIR ? 2 : 1;
}

REALTIME void mixer_begin(struct mixer *mixer, uint64_t start, uint32_t frames);

/* Adds a page's partials to the block. `next` is the page likely to follow, for prefetching. */
REALTIME void mixer_add_page(struct mixer *mixer, uint32_t route, const struct page *page,
                             const struct page *next);

/* These render the segments, and the page, that are waiting on a route. */
REALTIME void mixer_flush(struct mixer *mixer, uint32_t route);
REALTIME void mixer_flush_page(struct mixer *mixer, uint32_t route);

/*
 * Takes in `count` lanes that the caller has filled at the end of the route's waiting page.
 * `has_misfits` says whether pitch_misfit() is true of any of them.
 */
REALTIME void mixer_take_lanes(struct mixer *mixer, uint32_t route, uint32_t count,
                               bool has_misfits);

/* Returns the buffer that one modulated row should add itself to. The route may lead to a bus. */
REALTIME struct scratch *mixer_scratch(struct mixer *mixer, uint32_t route);

/* Renders all that is still waiting. After this, `sum` holds the block. */
REALTIME void mixer_finish(struct mixer *mixer);

/* Adds the `sum` that another mixer has finished. */
REALTIME void mixer_merge(struct mixer *mixer, const double *sum);

static inline void mixer_queue_segment(struct mixer *mixer, uint32_t route,
                                       const struct segment *segment)
{
    struct segment_batch *batch = &mixer->waiting[route];

    batch->segments[batch->count++] = *segment;
    if (batch->count == SEGMENT_BATCH)
        mixer_flush(mixer, route);
}

static inline void mixer_add_segment(struct mixer *mixer, uint32_t route,
                                     const struct segment *segment)
{
    struct page *page = &mixer->routes[route].waiting;

    if (segment->frames < mixer->frames || !segment_fits_page(segment)) {
        mixer_queue_segment(mixer, route, segment);
        return;
    }
    page->phase[page->count] = segment->phase;
    page->step[page->count] = segment->step;
    page->curve[page->count] = segment->curve;
    for (int c = 0; c < 2; c++) {
        page->level[c][page->count] = segment->level[c][0];
        page->slope[c][page->count] = segment->level[c][1];
    }
    if (++page->count == PAGE_ROWS)
        mixer_flush_page(mixer, route);
}
