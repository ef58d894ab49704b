/* The part of simd.h that adds pages to grids. band_fft.h has the formulas. Audio thread. */
#pragma once

enum {
    CELL_FLOATS = 2 * NODES,
    CELL_VECTORS = CELL_FLOATS / LANES,
    STEADY_GROUP = 8,
};

/*
 * These return vector `v` of a cell. The first cell has `re` in all its real parts and `im` in all
 * its imaginary parts. The second has `values` in both.
 */
#if LANES > 8
static inline floats cell_of_pair(float re, float im, uint32_t v);
static inline floats cell_of_nodes(const float values[NODES], uint32_t v);
#else
static inline floats cell_of_pair(float re, float im, uint32_t v)
{
    return (v * LANES < NODES ? re : im) - (floats){0};
}

static inline floats cell_of_nodes(const float values[NODES], uint32_t v)
{
    return load(values + v * LANES % NODES);
}
#endif

static inline void add_to_cell(struct cell *cell, uint32_t v, floats x)
{
    float *to = (float *)cell + (size_t)v * LANES;

    store(to, load(to) + x);
}

/*
 * Whether `count` lanes lie in one band. They are then summed first, since each addition to a cell
 * would have to wait for the one before.
 */
SPECIALISED bool share_a_band(const uint8_t *bands, uint32_t count)
{
    uint64_t all = 0;

    memcpy(&all, bands, count);
    return all == bands[0] * (UINT64_C(0x0101010101010101) >> (64 - 8 * count));
}

static inline struct band_range range_of(const uint8_t *bands, uint32_t count)
{
    uint8_t low = BANDS - 1, high = 0;

    for (uint32_t i = 0; i < count; i++) {
        low = MIN(low, bands[i]);
        high = MAX(high, bands[i]);
    }
    return (struct band_range){low, high + 1U};
}

/* Prefetches the lanes from `first` on, in the columns that both motions have. */
SPECIALISED void fetch_lanes(const struct page *page, size_t first, uint32_t channels)
{
    __builtin_prefetch(&page->phase[first]);
    __builtin_prefetch(&page->step[first]);
    for (uint32_t c = 0; c < channels; c++)
        __builtin_prefetch(&page->level[c][first]);
}

struct phasors {
    alignas(CACHE_LINE) float re[2][PAGE_ROWS], im[2][PAGE_ROWS];
};

/* Finds z for each partial, one to a lane. Lanes past the page's count come out as 0. */
SPECIALISED void find_phasors(struct phasors *z, uint32_t channels, const struct page *page,
                              uint64_t middle)
{
    for (size_t i = 0; i < page->count; i += (size_t)2 * LANES) {
        uint32_t angles[2 * LANES];
        floats waves[4];

        for (size_t k = 0; k < COUNT_OF(angles); k++)
            angles[k] = turns_round(page->phase[i + k] + page->step[i + k] * middle);

        const phases first = load_phases(angles), second = load_phases(angles + LANES);

        cosines(waves,
                (const phases[]){first - QUARTER_CYCLE, first + 2 * QUARTER_CYCLE,
                                 second - QUARTER_CYCLE, second + 2 * QUARTER_CYCLE},
                4);
        UNROLLED
        for (size_t k = 0; k < (size_t)2 * channels; k++) {
            const size_t c = k / 2, half = k % 2, at = i + half * LANES;
            const floats level =
                (floats)((ints)load(&page->level[c][at]) & lanes_below(page->count - (uint32_t)at));

            store(&z->re[c][at], level * waves[2 * half]);
            store(&z->im[c][at], level * waves[2 * half + 1]);
        }
    }
}

static inline floats steady_term(const struct phasors *z, size_t c, const struct page *page,
                                 size_t i, uint32_t v)
{
    return cell_of_pair(z->re[c][i], z->im[c][i], v) * cell_of_nodes(page->pairs[i], v);
}

/* Adds a steady page to the grids. Here a vector's lanes are the values of one cell. */
SPECIALISED void add_steady(struct grid *restrict grids, uint32_t channels, const struct page *page,
                            const struct page *next, uint64_t middle)
{
    struct phasors z;

    find_phasors(&z, channels, page, middle);
    for (size_t first = 0; first < page->count; first += STEADY_GROUP) {
        fetch_lanes(next, first, channels);
        __builtin_prefetch(&next->band[first]);
        UNROLLED
        for (size_t i = 0; i < STEADY_GROUP; i += CACHE_LINE / sizeof next->pairs[0])
            __builtin_prefetch(next->pairs[first + i]);
        if (share_a_band(&page->band[first], STEADY_GROUP)) {
            UNROLLED
            for (uint32_t k = 0; k < channels * CELL_VECTORS; k++) {
                const uint32_t c = k / CELL_VECTORS, v = k % CELL_VECTORS;
                floats sum = steady_term(&z, c, page, first, v);

                UNROLLED
                for (size_t i = 1; i < STEADY_GROUP; i++)
                    sum += steady_term(&z, c, page, first + i, v);
                add_to_cell(&grids[c].cells[page->band[first]], v, sum);
            }
            continue;
        }
        UNROLLED
        for (size_t i = 0; i < STEADY_GROUP; i++) {
            const size_t band = page->band[first + i];

            UNROLLED
            for (uint32_t k = 0; k < channels * CELL_VECTORS; k++)
                add_to_cell(&grids[k / CELL_VECTORS].cells[band], k % CELL_VECTORS,
                            steady_term(&z, k / CELL_VECTORS, page, first + i, k % CELL_VECTORS));
        }
    }
}

/* The terms of each partial's g(u). Angles have 2^32 to the cycle. */
struct envelopes {
    alignas(CACHE_LINE) uint32_t phase[PAGE_ROWS];
    float a[PAGE_ROWS], b[PAGE_ROWS], level[2][PAGE_ROWS], slope[2][PAGE_ROWS];
    uint8_t band[PAGE_ROWS];
};

/* These are plain loops over the partials, which the compiler vectorises. */
SPECIALISED void find_envelopes(struct envelopes *restrict g, uint32_t channels,
                                const struct page *restrict page, uint64_t middle)
{
    const size_t count = (page->count + MAX_LANES - 1) / MAX_LANES * MAX_LANES;

    for (size_t i = 0; i < count; i++) {
        const uint64_t gained = page->curve[i] * middle;
        const uint64_t step = page->step[i] + 2 * gained;
        const float age = (float)(int32_t)((uint32_t)middle - page->since[i]);

        g->phase[i] = turns_round(page->phase[i] + (page->step[i] + gained) * middle);
        g->band[i] = (uint8_t)band_of(step);
        g->a[i] = (float)band_offset(step) * ((float)BLOCK_MIDDLE / (float)TRANSFORM_SIZE);
        g->b[i] = (float)(int32_t)(page->curve[i] * BLOCK_MIDDLE * BLOCK_MIDDLE >> 32);
        for (uint32_t c = 0; c < channels; c++) {
            g->level[c][i] = page->level[c][i] + page->slope[c][i] * age;
            g->slope[c][i] = page->slope[c][i] * (float)BLOCK_MIDDLE;
        }
    }
    for (size_t i = page->count; i % ABREAST != 0; i++) {
        g->a[i] = g->b[i] = 0;
        for (uint32_t c = 0; c < channels; c++)
            g->level[c][i] = g->slope[c][i] = 0;
    }
}

/* Adds vector `v` of the cells of ABREAST partials. A vector's lanes are the values of one cell. */
SPECIALISED void add_envelopes(struct grid *restrict grids, uint32_t channels,
                               const struct envelopes *g, size_t first, uint32_t v)
{
    const floats u = cell_of_nodes(node_values, v);
    const phases is_real = (phases)lanes_below(NODES - v * LANES);
    const phases offset = 2 * QUARTER_CYCLE + (is_real & QUARTER_CYCLE);
    phases angles[ABREAST];
    floats waves[ABREAST];

    UNROLLED
    for (size_t i = 0; i < ABREAST; i++)
        angles[i] =
            g->phase[first + i] + offset +
            (phases) __builtin_convertvector((g->b[first + i] * u + g->a[first + i]) * u, ints);
    cosines(waves, angles, ABREAST);
    UNROLLED
    for (uint32_t c = 0; c < channels; c++) {
        floats terms[ABREAST];

        UNROLLED
        for (size_t i = 0; i < ABREAST; i++)
            terms[i] = (g->slope[c][first + i] * u + g->level[c][first + i]) * waves[i];
        if (share_a_band(&g->band[first], ABREAST)) {
            add_to_cell(&grids[c].cells[g->band[first]], v,
                        terms[0] + terms[1] + terms[2] + terms[3]);
            continue;
        }
        UNROLLED
        for (size_t i = 0; i < ABREAST; i++)
            add_to_cell(&grids[c].cells[g->band[first + i]], v, terms[i]);
    }
}

SPECIALISED struct band_range add_moving(struct grid *restrict grids, uint32_t channels,
                                         const struct page *page, const struct page *next,
                                         uint64_t middle)
{
    struct envelopes g;

    find_envelopes(&g, channels, page, middle);
    for (size_t first = 0; first < page->count; first += ABREAST) {
        if (first % 8 == 0) {
            fetch_lanes(next, first, channels);
            __builtin_prefetch(&next->curve[first]);
            __builtin_prefetch(&next->slope[0][first]);
            __builtin_prefetch(&next->since[first]);
        }
        UNROLLED
        for (uint32_t v = 0; v < CELL_VECTORS; v++)
            add_envelopes(grids, channels, &g, first, v);
    }
    return range_of(g.band, page->count);
}

struct band_range KERNEL(add_page)(struct grid *grids, uint32_t channels, const struct page *page,
                                   const struct page *next, uint64_t start)
{
    const uint64_t middle = start + BLOCK_MIDDLE;

    if (page->motion == MOVING)
        return channels == 1 ? add_moving(grids, 1, page, next, middle)
                             : add_moving(grids, 2, page, next, middle);
    if (channels == 1)
        add_steady(grids, 1, page, next, middle);
    else
        add_steady(grids, 2, page, next, middle);
    return range_of(page->band, page->count);
}

void KERNEL(move_cells)(struct grid *to, struct grid *also, struct grid *from,
                        struct band_range range)
{
    for (size_t band = range.first; band < range.end; band++) {
        UNROLLED
        for (uint32_t v = 0; v < CELL_VECTORS; v++) {
            float *cell = (float *)&from->cells[band] + (size_t)v * LANES;

            add_to_cell(&to->cells[band], v, load(cell));
            if (also)
                add_to_cell(&also->cells[band], v, load(cell));
            store(cell, (floats){0});
        }
    }
}
