#include "engine/mix/mixer.h"

#include <string.h>

enum {
    ROWS_PER_CELL = 8, /* a grid is added to its output's total at this mean count */
    MOST_MOVES = 64,   /* and a total is transformed when it has had this many grids */
    FEWEST_FRAMES = (1 << SHORTEST_WINDOW_BITS) / 2, /* a transform is used for no fewer */
    MOST_MISFITS_IN = 8, /* a page is halved if more than one lane in this many is too steep */
};

void mixer_begin(struct mixer *mixer, uint64_t start, uint32_t frames)
{
    for (size_t layer = 0; layer < LAYERS; layer++)
        if (mixer->layers[layer].extent > 0)
            timeline_advance(&mixer->layers[layer], start - mixer->start);
    mixer->start = start;
    mixer->frames = frames;
    mixer->layers[0].extent = MAX(mixer->layers[0].extent, frames);
}

static struct window whole_block(const struct mixer *mixer)
{
    return (struct window){.start = mixer->start, .frames = mixer->frames};
}

static void add_samples(struct mixer *mixer, struct window window, uint32_t output,
                        const float *samples)
{
    struct timeline *timeline = &mixer->layers[window.layer];
    const uint32_t offset = (uint32_t)(window.start - mixer->start);
    const double gain = window.withdraws ? -1 : 1;
    const struct send send = window.send;

    timeline_add(timeline, output, offset, samples, window.frames, gain);
    if (window.is_of_voices)
        timeline_add_voices(timeline, output, offset, samples, window.frames, gain,
                            send.level + send.slope * (float)((uint32_t)window.start - send.since),
                            send.slope);
}

/* Moves a scratch into the timeline. The window is no longer than a block. */
static void collect(struct mixer *mixer, struct window window, uint32_t route,
                    struct scratch *scratch)
{
    const uint32_t channels = route_channels(route);

    add_samples(mixer, window, route / SPREADS, scratch->channel[0]);
    if (route % SPREADS != SPREAD_ONE)
        add_samples(mixer, window, route / SPREADS + 1, scratch->channel[channels - 1]);
    memset(scratch->channel, 0, channels * sizeof scratch->channel[0]);
}

static void render_segments(struct mixer *mixer, struct window window, uint32_t route,
                            const struct segment *segments, uint32_t count)
{
    if (count == 0)
        return;
    mixer->kernel->add_segments(&mixer->scratch, route_channels(route), segments, count);
    collect(mixer, window, route, &mixer->scratch);
}

static bool segment_sounds(const struct segment *segment, uint32_t channels)
{
    const float *left = segment->level[0], *right = segment->level[channels - 1];

    return left[0] != 0 || left[1] != 0 || right[0] != 0 || right[1] != 0;
}

/* Renders `count` of a page's lanes sample by sample. A NULL list of lanes means the first ones. */
static void render_lanes(struct mixer *mixer, struct window window, uint32_t route,
                         const struct page *page, uint64_t start, const uint8_t *lanes,
                         uint32_t count)
{
    struct segment segments[SEGMENT_BATCH];
    struct window piece = window;

    for (uint32_t done = 0; done < window.frames; done += piece.frames) {
        uint32_t batched = 0;

        piece.start = window.start + done;
        piece.frames = MIN(window.frames - done, BLOCK_FRAMES);
        for (uint32_t i = 0; i < count; i++) {
            segments[batched] = page_get(page, lanes ? lanes[i] : i, start + done, piece.frames);
            batched += segment_sounds(&segments[batched], route_channels(route));
            if (batched == SEGMENT_BATCH || i + 1 == count) {
                render_segments(mixer, piece, route, segments, batched);
                batched = 0;
            }
        }
    }
}

static void synthesize(struct mixer *mixer, struct window_sum *sum, uint32_t output)
{
    alignas(CACHE_LINE) float samples[LONGEST_WINDOW];

    mixer->kernel->synthesize(samples, sum->outputs[output].total, mixer->plan, sum->bits);
    sum->outputs[output].moves = 0;
    add_samples(mixer, sum->window, output, samples);
}

/* Adds one of an output's grids to its total, and to that of the next if it is a centre grid. */
static void move_grid(struct mixer *mixer, struct window_sum *sum, uint32_t output, bool is_centre,
                      enum motion motion)
{
    struct output_bands *to = &sum->outputs[output];
    struct grid *from = is_centre ? &to->centre[motion] : &to->own[motion];

    if (from->rows == 0)
        return;
    mixer->kernel->move_cells(to->total, is_centre ? to[1].total : NULL, from->cells, motion,
                              from->range);
    from->rows = 0;
    for (uint32_t c = 0; c <= is_centre; c++)
        if (++to[c].moves == MOST_MOVES)
            synthesize(mixer, sum, output + c);
}

static uint64_t route_outputs(uint32_t route)
{
    return (route % SPREADS == SPREAD_ONE ? UINT64_C(1) : 3) << route / SPREADS;
}

static bool is_worth_a_transform(const struct mixer *mixer, const struct window_sum *sum,
                                 uint32_t route, uint32_t rows)
{
    return mixer->kernel->add_page && sum->window.frames >= FEWEST_FRAMES &&
           (rows >= FEWEST_FOR_A_TRANSFORM || (route_outputs(route) & ~sum->banded) == 0);
}

void mixer_add_page(struct mixer *mixer, struct window_sum *sum, uint32_t route,
                    const struct page *page, const struct page *next, uint64_t start)
{
    if (page->count == 0 || !is_worth_a_transform(mixer, sum, route, page->count)) {
        render_lanes(mixer, sum->window, route, page, start, NULL, page->count);
        return;
    }
    const uint32_t output = route / SPREADS, channels = route_channels(route);
    const bool is_centre = route % SPREADS == SPREAD_CENTRE;
    struct output_bands *bands = &sum->outputs[output];
    struct grid *first = is_centre ? &bands->centre[page->motion] : &bands->own[page->motion];
    struct grid *second = &bands[channels - 1].own[page->motion];
    const struct band_range range =
        mixer->kernel->add_page((struct cell *const[]){first->cells, second->cells}, channels, page,
                                next, start, sum->bits);

    sum->banded |= route_outputs(route);
    for (uint32_t c = 0; c < channels; c++) {
        struct grid *grid = c == 0 ? first : second;

        grid->range = grid->rows == 0 ? range
                                      : (struct band_range){MIN(range.first, grid->range.first),
                                                            MAX(range.end, grid->range.end)};
        grid->rows += page->count;
        if (grid->rows >= ROWS_PER_CELL * (grid->range.end - grid->range.first))
            move_grid(mixer, sum, output + c, is_centre, page->motion);
    }
}

static void transform_grids(struct mixer *mixer, struct window_sum *sum)
{
    for (; sum->banded != 0; sum->banded &= sum->banded - 1) {
        const uint32_t output = (uint32_t)__builtin_ctzll(sum->banded);

        for (enum motion motion = 0; motion < MOTIONS; motion++) {
            move_grid(mixer, sum, output, false, motion);
            move_grid(mixer, sum, output, true, motion);
        }
        if (sum->outputs[output].moves > 0)
            synthesize(mixer, sum, output);
    }
}

WIDEST_VECTORS static uint32_t count_misfits(const struct page *page, uint32_t bits)
{
    uint64_t count = 0;

    for (size_t lane = 0; lane < page->count; lane++)
        count += pitch_misfit(page->step[lane], page->curve[lane], bits);
    return (uint32_t)count;
}

/* Renders the lanes of a waiting page that a transform cannot, and takes them out of it. */
static void remove_misfits(struct mixer *mixer, struct window window, uint32_t route,
                           struct page *page, uint32_t bits)
{
    uint8_t lanes[PAGE_ROWS] = {0};
    uint32_t count = 0;

    for (uint32_t lane = 0; lane < page->count; lane++) {
        lanes[count] = (uint8_t)lane;
        count += (uint32_t)pitch_misfit(page->step[lane], page->curve[lane], bits);
    }
    render_lanes(mixer, window, route, page, 0, lanes, count);
    while (count-- > 0)
        page_copy_lane(page, lanes[count], page, --page->count);
}

static void add_in_halves(struct mixer *mixer, const struct window_sum *whole, uint32_t route,
                          const struct page *page)
{
    const uint32_t size = 1U << (whole->bits - 1);

    for (uint32_t i = 0; i < 2; i++) {
        struct window_sum *half = &mixer->halves[i];
        struct window window = whole->window;

        window.start += i * size;
        window.frames = MIN(window.frames - i * size, size);
        if (!windows_are_equal(half->window, window) || half->bits != whole->bits - 1)
            transform_grids(mixer, half);
        half->window = window;
        half->bits = whole->bits - 1;
        mixer_add_page(mixer, half, route, page, page, i * size);
    }
}

static void flush_page(struct mixer *mixer, struct window_sum *sum, uint32_t route)
{
    struct page *page = &sum->waiting[route];

    if (page->count == 0)
        return;

    const uint32_t misfits =
        is_worth_a_transform(mixer, sum, route, page->count) ? count_misfits(page, sum->bits) : 0;
    const bool halves = misfits * MOST_MISFITS_IN > page->count &&
                        sum->bits > SHORTEST_WINDOW_BITS &&
                        sum->bits - 1 <= mixer->halves[0].most_bits;

    if (halves ? count_misfits(page, sum->bits - 1) > 0 : misfits > 0)
        remove_misfits(mixer, sum->window, route, page, sum->bits - halves);
    if (halves)
        add_in_halves(mixer, sum, route, page);
    else
        mixer_add_page(mixer, sum, route, page, page, 0);
    page->count = 0;
}

static void finish_window(struct mixer *mixer, struct window_sum *sum)
{
    for (; sum->touched != 0; sum->touched &= sum->touched - 1)
        for (enum spread spread = 0; spread < SPREADS; spread++)
            flush_page(mixer, sum, route_make((uint32_t)__builtin_ctzll(sum->touched), spread));
    transform_grids(mixer, sum);
}

struct window_sum *mixer_open(struct mixer *mixer, struct window window)
{
    const uint32_t bits =
        32 - (uint32_t)__builtin_clz(MAX(window.frames, 1U << SHORTEST_WINDOW_BITS) - 1);
    struct window_sum *oldest = &mixer->open[0]; /* this one has room for any window */

    if (mixer->is_provisional)
        window.layer = PROVISIONAL_LAYER;
    mixer->uses++;
    for (struct window_sum *sum = mixer->open; sum < mixer->open + OPEN_WINDOWS; sum++) {
        if (windows_are_equal(sum->window, window)) {
            sum->last_use = mixer->uses;
            return sum;
        }
        if (sum->most_bits >= bits && sum->last_use <= oldest->last_use)
            oldest = sum;
    }
    finish_window(mixer, oldest);
    oldest->window = window;
    oldest->bits = bits;
    oldest->last_use = mixer->uses;
    return oldest;
}

void mixer_take_lanes(struct mixer *mixer, struct window_sum *sum, uint32_t route, uint32_t count)
{
    sum->touched |= UINT64_C(1) << route / SPREADS;
    sum->waiting[route].count += count;
    if (sum->waiting[route].count == PAGE_ROWS)
        flush_page(mixer, sum, route);
}

void mixer_add_partial(struct mixer *mixer, struct window_sum *sum, uint32_t route,
                       const struct segment *course)
{
    struct page *page = &sum->waiting[route];

    page->phase[page->count] = course->phase;
    page->step[page->count] = course->step;
    page->curve[page->count] = course->curve;
    for (int c = 0; c < 2; c++) {
        page->level[c][page->count] = course->level[c][0];
        page->slope[c][page->count] = course->level[c][1];
    }
    mixer_take_lanes(mixer, sum, route, 1);
}

static void flush_segments(struct mixer *mixer, uint32_t route)
{
    struct segment_batch *batch = &mixer->waiting[route];

    render_segments(mixer, whole_block(mixer), route, batch->segments, batch->count);
    batch->count = 0;
}

void mixer_add_segment(struct mixer *mixer, uint32_t route, const struct segment *segment)
{
    struct segment_batch *batch = &mixer->waiting[route];

    if (segment->frames == mixer->frames && !segment->cubic) {
        mixer_add_partial(mixer, mixer_open(mixer, whole_block(mixer)), route, segment);
        return;
    }
    batch->segments[batch->count++] = *segment;
    if (batch->count == SEGMENT_BATCH)
        flush_segments(mixer, route);
}

struct scratch *mixer_scratch(struct mixer *mixer, uint32_t route)
{
    if (route / SPREADS >= FIRST_BUS_OUTPUT)
        return &mixer->buses.bus[route / SPREADS - FIRST_BUS_OUTPUT];

    struct segment_batch *batch = &mixer->waiting[route];

    if (++batch->shaped_count % SEGMENT_BATCH == 0)
        collect(mixer, whole_block(mixer), route, &batch->shaped);
    return &batch->shaped;
}

void mixer_finish(struct mixer *mixer)
{
    for (size_t i = 0; i < OPEN_WINDOWS; i++) {
        finish_window(mixer, &mixer->open[i]);

        /* What a mixer does next must not depend on which share of the work it had before. */
        mixer->open[i].window.frames = 0;
        mixer->open[i].last_use = 0;
    }
    for (size_t i = 0; i < COUNT_OF(mixer->halves); i++)
        transform_grids(mixer, &mixer->halves[i]);
    for (uint32_t route = 0; route < mixer->outputs * SPREADS; route++) {
        struct segment_batch *batch = &mixer->waiting[route];

        flush_segments(mixer, route);
        if (batch->shaped_count > 0)
            collect(mixer, whole_block(mixer), route, &batch->shaped);
        batch->shaped_count = 0;
    }
}

bool mixer_needs_buses(const struct mixer *mixer)
{
    uint32_t extents = 0;

    for (size_t bus = 0; bus < BUSES; bus++)
        extents |= mixer->layers[1 + bus].extent;
    return extents != 0;
}

void mixer_apply_buses(struct mixer *mixer)
{
    for (size_t bus = 0; bus < BUSES; bus++)
        if (mixer->layers[1 + bus].extent > 0)
            timeline_add_product(&mixer->layers[0], &mixer->layers[1 + bus],
                                 mixer->buses.bus[bus].channel[0], mixer->frames);
}

void mixer_fade_bank(struct mixer *mixer, uint64_t frame, uint32_t frames)
{
    mixer_finish(mixer);
    for (size_t layer = 0; layer < PROVISIONAL_LAYER; layer++)
        timeline_fade_bank(&mixer->layers[layer], (uint32_t)(frame - mixer->start), frames);
}

void mixer_silence(struct mixer *mixer, uint64_t frame)
{
    for (size_t layer = 0; layer < LAYERS; layer++)
        timeline_truncate(&mixer->layers[layer],
                          (uint32_t)(MAX(frame, mixer->start) - mixer->start));
}
