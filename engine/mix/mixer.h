/*
 * Collects partials, runs the kernel on them and sums the result per output. Audio thread.
 *
 * A transform costs the same for a partial whatever the length of its window, so partials are
 * rendered in windows that may reach well past the present block, into a timeline. This adds no
 * delay, because sound is linear: when a partial changes, what is left of its old course is
 * withdrawn, that is, rendered again and subtracted.
 *
 * No sum in float gets more than a few dozen terms before it is passed on: from a scratch, or from
 * a grid by way of its output's total, to the timeline in double. So rounding noise does not grow
 * with the size of the bank.
 */
#pragma once

#include "engine/mix/buses.h"
#include "engine/mix/timeline.h"

/* A route is an output together with a spread. Partials on one route are rendered together. */
enum spread {
    SPREAD_ONE,    /* one channel, to the output */
    SPREAD_CENTRE, /* one channel, to the output and the next */
    SPREAD_PAIR,   /* two channels, to the output and the next */
    SPREADS,
};

enum {
    SEGMENT_BATCH = 64,
    FEWEST_FOR_A_TRANSFORM = 64, /* fewer rows than this are quicker as segments */
    OPEN_WINDOWS = 4,
};

/* Each layer has a timeline. Layer 0 is the sound itself, and layer 1 + b is multiplied by bus b.
 */
enum {
    PROVISIONAL_LAYER = 1 + BUSES, /* holds sound that may yet be dropped as a whole */
    LAYERS,
};

/* How much of a window goes to the reverb: `level` on the frame `since`, and `slope` more on each.
 */
struct send {
    float level, slope;
    uint32_t since; /* 0 if there is no slope */
};

/* A stretch of time through which partials hold their course, and what is done with their sum. */
struct window {
    uint64_t start;  /* not before the present block; the window ends within the timeline */
    uint32_t frames; /* at most LONGEST_WINDOW */
    uint8_t layer;
    bool withdraws;    /* the sum is subtracted */
    bool is_of_voices; /* and not of the bank, whose send is applied later */
    struct send send;
};

/* Segments of the present block that wait to be rendered on one route. */
struct segment_batch {
    struct scratch shaped; /* what modulated rows have added */
    struct segment segments[SEGMENT_BATCH];
    uint32_t count, shaped_count;
};

/* The first stage of a sum of pages. */
struct grid {
    struct cell *cells;
    struct band_range range; /* the cells that may not be zero */
    uint32_t rows;           /* how many partials they hold */
};

struct output_bands {
    struct grid own[MOTIONS];
    struct grid centre[MOTIONS]; /* for this output and the next alike */
    struct cell *total;
    uint32_t moves; /* grids added to the total since its last transform */
};

/* The partials that have been given for one window, on their way to its transforms. */
struct window_sum {
    struct window window;
    uint32_t bits, most_bits; /* the size of its transform, and the largest that it has room for */
    struct output_bands *outputs;
    struct page
        *waiting;     /* per route; gathers single partials, with the window's start as frame 0 */
    uint64_t touched; /* a bit for each output that may have partials waiting */
    uint64_t banded;  /* a bit for each output that already needs a transform */
    uint64_t last_use;
};

struct mixer {
    struct scratch scratch; /* zero between kernel calls */
    struct buses buses;
    const struct kernel *kernel;
    const struct transform_plan *plan;
    uint32_t outputs;
    uint64_t start;  /* the block's first frame */
    uint32_t frames; /* its length */
    struct timeline layers[LAYERS];
    bool is_provisional;           /* windows that are opened now go to PROVISIONAL_LAYER */
    struct segment_batch *waiting; /* per route */
    struct window_sum open[OPEN_WINDOWS];
    struct window_sum halves[2]; /* for waiting pages that are too steep for their window */
    uint64_t uses;               /* counts the calls of mixer_open() */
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

static inline struct window window_between(uint64_t start, uint64_t end, uint8_t layer,
                                           bool withdraws)
{
    return (struct window){start, (uint32_t)(end - start), layer, .withdraws = withdraws};
}

static inline bool windows_are_equal(struct window a, struct window b)
{
    return a.start == b.start && a.frames == b.frames && a.layer == b.layer &&
           a.withdraws == b.withdraws && a.is_of_voices == b.is_of_voices &&
           a.send.level == b.send.level && a.send.slope == b.send.slope &&
           a.send.since == b.send.since;
}

static inline uint64_t mixer_end(const struct mixer *mixer)
{
    return mixer->start + mixer->frames;
}

/* Starts a block, and drops the frames before it from the timelines. */
REALTIME void mixer_begin(struct mixer *mixer, uint64_t start, uint32_t frames);

/*
 * Returns the sum for a window, which is valid until the next call. Only a few are open at a time,
 * so partials are cheapest when those of one window come together.
 */
REALTIME struct window_sum *mixer_open(struct mixer *mixer, struct window window);

/*
 * Adds a page, none of whose sounding partials is too steep for the window. `start` is the page's
 * number for the window's first frame. `next` is the page likely to follow, for prefetching.
 */
REALTIME void mixer_add_page(struct mixer *mixer, struct window_sum *sum, uint32_t route,
                             const struct page *page, const struct page *next, uint64_t start);

/* Takes in `count` lanes that the caller has filled at the end of the route's waiting page. */
REALTIME void mixer_take_lanes(struct mixer *mixer, struct window_sum *sum, uint32_t route,
                               uint32_t count);

/* Adds one partial, of any pitch, that follows a linear segment through the whole window. */
REALTIME void mixer_add_partial(struct mixer *mixer, struct window_sum *sum, uint32_t route,
                                const struct segment *course);

/* Adds any segment within the present block. */
REALTIME void mixer_add_segment(struct mixer *mixer, uint32_t route, const struct segment *segment);

/* Returns the buffer that one modulated row should add itself to. The route may lead to a bus. */
REALTIME struct scratch *mixer_scratch(struct mixer *mixer, uint32_t route);

/* Renders all that is still waiting into the timelines. */
REALTIME void mixer_finish(struct mixer *mixer);

/* Whether any layer has sound that is to be multiplied by its bus. */
REALTIME bool mixer_needs_buses(const struct mixer *mixer);

/* Adds each such layer, times its bus, to the block. The buses must be complete. */
REALTIME void mixer_apply_buses(struct mixer *mixer);

/* Fades out all that the bank has added so far, in `frames` from `frame` on. */
REALTIME void mixer_fade_bank(struct mixer *mixer, uint64_t frame, uint32_t frames);

/* Clears away the rounding that withdrawals have left, given that nothing sounds from `frame` on.
 */
REALTIME void mixer_silence(struct mixer *mixer, uint64_t frame);
