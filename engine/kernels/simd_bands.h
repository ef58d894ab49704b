/*
 * The part of simd.h that adds pages to grids. band_fft.h has the formulas. Audio thread.
 *
 * A page takes three passes, each short enough for the processor to overlap many partials. In the
 * first, a vector's lanes are partials, and it finds the terms of their g(u). In the other two, a
 * vector's lanes are the nodes of one partial: the second finds its sines and cosines, and the
 * third multiplies them by its level and adds them to its cell.
 */
#pragma once

enum {
    CELL_FLOATS = 2 * NODES,
    CELL_VECTORS = CELL_FLOATS / LANES,
    NODE_VECTORS = LANES < NODES ? NODES / LANES : 1,
};

typedef uint64_t longs __attribute__((vector_size(4 * LANES)));
typedef uint16_t shorts __attribute__((vector_size(2 * LANES)));
typedef float quad __attribute__((vector_size(16), may_alias));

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

/* Polynomials in x^2 for cos x and sin x / x, which are within 6e-8 up to the largest a + b. */
static const float cosine_terms[] = {-0.499998372F, 0.0416527974F, -0.00135524755F};
static const float sine_terms[] = {-0.166666419F, 0.00833152134F, -0.000194416978F};

/* g(u) = (level + slope u) e^(i (a u + b u^2)), with complex levels and slopes for each channel. */
struct envelopes {
    alignas(CACHE_LINE) float a[PAGE_ROWS];
    float b[PAGE_ROWS]; /* a steady partial has a^2 here */
    float level[2][2][PAGE_ROWS], slope[2][2][PAGE_ROWS];
    uint16_t band[PAGE_ROWS];
};

static inline longs load_longs(const uint64_t *from)
{
    longs x;
    memcpy(&x, from, sizeof x);
    return x;
}

static inline phases high_halves(longs first, longs second)
{
#if LANES == 4
    return __builtin_shufflevector((phases)first, (phases)second, 1, 3, 5, 7);
#elif LANES == 8
    return __builtin_shufflevector((phases)first, (phases)second, 1, 3, 5, 7, 9, 11, 13, 15);
#else
    return __builtin_shufflevector((phases)first, (phases)second, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19,
                                   21, 23, 25, 27, 29, 31);
#endif
}

/* Sets the band, a and b of a vector of partials, and returns their phases on frame `middle`. */
SPECIALISED phases find_pitches(struct envelopes *restrict g, enum motion motion,
                                const struct page *page, size_t first, uint64_t middle,
                                uint32_t bits)
{
    longs phase[2], step[2], curve[2];

    UNROLLED
    for (size_t half = 0; half < 2; half++) {
        const size_t at = first + half * LANES / 2;

        curve[half] = motion == MOVING ? load_longs(&page->curve[at]) : (longs){0};

        const longs gained = curve[half] * middle;
        const longs mean_step = load_longs(&page->step[at]) + gained;

        phase[half] = load_longs(&page->phase[at]) + mean_step * middle + (UINT64_C(1) << 31);
        step[half] = mean_step + gained;
    }
    const ints band = (ints)((high_halves(step[0], step[1]) + (1U << (30 - bits))) >> (31 - bits));
    const int32_t last = 1 << bits;
    const ints is_beyond = band > last;
    const shorts narrow = __builtin_convertvector((band & ~is_beyond) | (last & is_beyond), shorts);
    const floats a = to_floats(high_halves(step[0] << (bits + 1), step[1] << (bits + 1))) *
                     (float)(TAU / 4 * 0x1p-32);
    const phases b = high_halves(curve[0] << (2 * bits - 2), curve[1] << (2 * bits - 2));

    memcpy(&g->band[first], &narrow, sizeof narrow);
    store(&g->a[first], a);
    store(&g->b[first], motion == MOVING ? to_floats(b) * (float)(TAU * 0x1p-32) : a * a);
    return high_halves(phase[0], phase[1]);
}

/* `z` holds the real and imaginary parts of -i e^(i phase). Lanes past the count come out as 0. */
SPECIALISED void find_levels(struct envelopes *restrict g, enum motion motion, uint32_t c,
                             const struct page *page, size_t first, const floats z[2],
                             uint64_t middle, uint32_t bits)
{
    const ints is_used = lanes_below(page->count - (uint32_t)first);
    floats level = (floats)((ints)load(&page->level[c][first]) & is_used);

    if (motion == MOVING) {
        const floats slope = (floats)((ints)load(&page->slope[c][first]) & is_used);

        level += slope * to_floats((uint32_t)middle - load_phases(&page->since[first]));
        UNROLLED
        for (size_t part = 0; part < 2; part++)
            store(&g->slope[c][part][first], slope * (float)(1 << (bits - 1)) * z[part]);
    }
    UNROLLED
    for (size_t part = 0; part < 2; part++)
        store(&g->level[c][part][first], level * z[part]);
}

SPECIALISED void find_envelopes(struct envelopes *restrict g, enum motion motion, uint32_t channels,
                                const struct page *page, uint64_t middle, uint32_t bits)
{
    for (size_t i = 0; i < page->count; i += (size_t)2 * LANES) {
        const phases first = find_pitches(g, motion, page, i, middle, bits);
        const phases second = find_pitches(g, motion, page, i + LANES, middle, bits);
        floats z[4];

        cosines(z,
                (const phases[]){first - QUARTER_CYCLE, first + 2 * QUARTER_CYCLE,
                                 second - QUARTER_CYCLE, second + 2 * QUARTER_CYCLE},
                4);
        UNROLLED
        for (uint32_t c = 0; c < channels; c++) {
            find_levels(g, motion, c, page, i, z, middle, bits);
            find_levels(g, motion, c, page, i + LANES, z + 2, middle, bits);
        }
    }
}

/* The function (one + odd x) (1 + terms[0] x^2 + terms[1] x^4 + terms[2] x^6), lane by lane. */
struct series {
    floats one, odd, terms[3];
};

/* Returns the series for the sine of x times `scale` in some lanes, and the cosine in the others.
 */
static inline struct series mixed_series(floats is_sine, floats scale)
{
    struct series series = {.one = 1 - is_sine, .odd = is_sine * scale};
    floats power = scale * scale;

    UNROLLED
    for (size_t n = 0; n < 3; n++, power *= scale * scale)
        series.terms[n] = (series.one * cosine_terms[n] + is_sine * sine_terms[n]) * power;
    return series;
}

/* Sums the even terms for several partials side by side, since each step waits for the last. */
SPECIALISED void sum_terms(floats sums[ABREAST], const floats terms[3], const floats x2[ABREAST])
{
    UNROLLED
    for (size_t i = 0; i < ABREAST; i++)
        sums[i] = terms[2] * x2[i] + terms[1];
    UNROLLED
    for (size_t i = 0; i < ABREAST; i++)
        sums[i] = sums[i] * x2[i] + terms[0];
    UNROLLED
    for (size_t i = 0; i < ABREAST; i++)
        sums[i] = sums[i] * x2[i] + 1;
}

static const float pair_is_sine[NODES] = {0, 0, 0, 0, 1, 1, 1, 1};

/* What a partial's level is multiplied by. Only a moving partial uses the second part. */
struct waves {
    floats part[2][NODE_VECTORS];
};

/* Finds cos a u[j] for the first four nodes, and then sin a u[j] for the same. */
SPECIALISED void steady_waves(struct waves waves[ABREAST], const struct envelopes *g, size_t first,
                              uint32_t v, const struct series *series)
{
    floats x2[ABREAST], sums[ABREAST];

    UNROLLED
    for (size_t i = 0; i < ABREAST; i++)
        x2[i] = g->b[first + i] - (floats){0};
    sum_terms(sums, series->terms, x2);
    UNROLLED
    for (size_t i = 0; i < ABREAST; i++)
        waves[i].part[0][v] = sums[i] * (series->odd * g->a[first + i] + series->one);
}

/*
 * Finds the cosines and the sines of a u[j] + b u[j]^2. Where a whole cell fits a vector, the first
 * part is that phasor, and the second is i times it.
 */
SPECIALISED void moving_waves(struct waves waves[ABREAST], const struct envelopes *g, size_t first,
                              uint32_t v)
{
    const floats u = cell_of_nodes(node_values, v), one = 1 - (floats){0};
    floats x[ABREAST], x2[ABREAST], sums[ABREAST];

    UNROLLED
    for (size_t i = 0; i < ABREAST; i++)
        x[i] = (g->b[first + i] * u + g->a[first + i]) * u;
    UNROLLED
    for (size_t i = 0; i < ABREAST; i++)
        x2[i] = x[i] * x[i];
#if LANES > 8
    const struct series series = mixed_series(cell_of_pair(0, 1, v), one);

    sum_terms(sums, series.terms, x2);
    UNROLLED
    for (size_t i = 0; i < ABREAST; i++) {
        const floats wave = sums[i] * (series.odd * x[i] + series.one);

        waves[i].part[0][v] = wave;
        waves[i].part[1][v] = __builtin_shufflevector(-wave, wave, 8, 9, 10, 11, 12, 13, 14, 15, 16,
                                                      17, 18, 19, 20, 21, 22, 23);
    }
#else
    const struct series cosine = mixed_series((floats){0}, one), sine = mixed_series(one, one);

    sum_terms(sums, cosine.terms, x2);
    UNROLLED
    for (size_t i = 0; i < ABREAST; i++)
        waves[i].part[0][v] = sums[i];
    sum_terms(sums, sine.terms, x2);
    UNROLLED
    for (size_t i = 0; i < ABREAST; i++)
        waves[i].part[1][v] = sums[i] * x[i];
#endif
}

/* Returns vector `v` of what partial `i` adds to its cell in channel `c`. */
SPECIALISED floats cell_term(enum motion motion, const struct envelopes *g,
                             const struct waves *waves, size_t i, uint32_t c, uint32_t v)
{
    const floats first = waves->part[0][v % NODE_VECTORS];

    if (motion == STEADY)
        return cell_of_pair(g->level[c][0][i], g->level[c][1][i], v) * first;

    const floats second = waves->part[1][v % NODE_VECTORS], u = cell_of_nodes(node_values, v);
    const floats re = g->slope[c][0][i] * u + g->level[c][0][i];
    const floats im = g->slope[c][1][i] * u + g->level[c][1][i];

    if (LANES > 8)
        return re * first + im * second;
    return v < NODE_VECTORS ? re * first - im * second : re * second + im * first;
}

static inline void add_to_cell(struct cell *cell, uint32_t v, floats x)
{
    float *to = (float *)cell + (size_t)v * LANES;

    store(to, load(to) + x);
}

/*
 * Adds `count` partials that lie in one band. They are summed first, since each addition to a cell
 * would have to wait for the one before.
 */
SPECIALISED void add_to_band(struct cell *grid, enum motion motion, const struct envelopes *g,
                             const struct waves *waves, uint32_t c, size_t first, size_t count)
{
    struct cell *cell = &grid[g->band[first]];
    floats sums[CELL_VECTORS];

    UNROLLED
    for (size_t i = 0; i < count; i++) {
        UNROLLED
        for (uint32_t v = 0; v < CELL_VECTORS; v++) {
            const floats term = cell_term(motion, g, &waves[first + i], first + i, c, v);

            sums[v] = i > 0 ? sums[v] + term : term;
        }
    }
    UNROLLED
    for (uint32_t v = 0; v < CELL_VECTORS; v++)
        add_to_cell(cell, v, sums[v]);
}

static inline bool four_share_a_band(const uint16_t *bands)
{
    uint64_t all;

    memcpy(&all, bands, sizeof all);
    return all == (all << 16 | all >> 48);
}

static inline struct band_range range_of(const uint16_t *bands, uint32_t count)
{
    int16_t low = LONGEST_WINDOW, high = 0;

    for (uint32_t i = 0; i < count; i++) {
        low = MIN(low, (int16_t)bands[i]);
        high = MAX(high, (int16_t)bands[i]);
    }
    return (struct band_range){(uint32_t)low, (uint32_t)high + 1};
}

/* Prefetches eight lanes. */
SPECIALISED void fetch_lanes(const struct page *page, size_t first, enum motion motion,
                             uint32_t channels)
{
    __builtin_prefetch(&page->phase[first]);
    __builtin_prefetch(&page->step[first]);
    for (uint32_t c = 0; c < channels; c++)
        __builtin_prefetch(&page->level[c][first]);
    if (motion == STEADY)
        return;
    __builtin_prefetch(&page->curve[first]);
    __builtin_prefetch(&page->since[first]);
    for (uint32_t c = 0; c < channels; c++)
        __builtin_prefetch(&page->slope[c][first]);
}

SPECIALISED void find_waves(struct waves *restrict waves, enum motion motion,
                            const struct envelopes *g, size_t count)
{
    UNROLLED
    for (uint32_t v = 0; v < NODE_VECTORS; v++) {
        const floats is_sine = cell_of_nodes(pair_is_sine, v);
        const struct series pairs =
            mixed_series(is_sine, cell_of_nodes(node_values, v) * (1 - 2 * is_sine));

        for (size_t first = 0; first < count; first += ABREAST) {
            if (motion == STEADY)
                steady_waves(&waves[first], g, first, v, &pairs);
            else
                moving_waves(&waves[first], g, first, v);
        }
    }
}

SPECIALISED struct band_range add_page(struct cell *const to[2], enum motion motion,
                                       uint32_t channels, const struct page *page,
                                       const struct page *next, uint64_t start, uint32_t bits)
{
    const size_t count = page->count;
    struct envelopes g;
    struct waves waves[PAGE_ROWS];

    find_envelopes(&g, motion, channels, page, start + (1U << (bits - 1)), bits);
    find_waves(waves, motion, &g, count);
    for (uint32_t c = 0; c < channels; c++) {
        struct cell *const grid = to[c];

        for (size_t first = 0; first < count; first += 4) {
            if (first % 8 == 0 && c == 0 && next != page)
                fetch_lanes(next, first, motion, channels);
            if (four_share_a_band(&g.band[first])) {
                add_to_band(grid, motion, &g, waves, c, first, 4);
                continue;
            }
            UNROLLED
            for (size_t i = 0; i < 4; i++)
                add_to_band(grid, motion, &g, waves, c, first + i, 1);
        }
    }
    return range_of(g.band, page->count);
}

struct band_range KERNEL(add_page)(struct cell *const grids[2], uint32_t channels,
                                   const struct page *page, const struct page *next, uint64_t start,
                                   uint32_t bits)
{
    if (page->motion == MOVING)
        return channels == 1 ? add_page(grids, MOVING, 1, page, next, start, bits)
                             : add_page(grids, MOVING, 2, page, next, start, bits);
    return channels == 1 ? add_page(grids, STEADY, 1, page, next, start, bits)
                         : add_page(grids, STEADY, 2, page, next, start, bits);
}

/* Turns a steady cell's cosine and sine terms into values at the nodes, and adds those. */
static inline void add_pairs(struct cell *cell, const struct cell *pairs)
{
    const quad *from = (const quad *)pairs;
    const quad re_cosine = from[0], re_sine = from[1], im_cosine = from[2], im_sine = from[3];
    quad *to = (quad *)cell;

    to[0] += re_cosine - im_sine;
    to[1] += re_cosine + im_sine;
    to[2] += im_cosine + re_sine;
    to[3] += im_cosine - re_sine;
}

static inline void add_cell(struct cell *to, const struct cell *from, enum motion motion)
{
    if (motion == STEADY) {
        add_pairs(to, from);
        return;
    }
    UNROLLED
    for (uint32_t v = 0; v < CELL_VECTORS; v++)
        add_to_cell(to, v, load((const float *)from + (size_t)v * LANES));
}

void KERNEL(move_cells)(struct cell *to, struct cell *also, struct cell *from, enum motion motion,
                        struct band_range range)
{
    for (size_t band = range.first; band < range.end; band++) {
        add_cell(&to[band], &from[band], motion);
        if (also)
            add_cell(&also[band], &from[band], motion);
        UNROLLED
        for (size_t v = 0; v < CELL_VECTORS; v++)
            store((float *)&from[band] + v * LANES, (floats){0});
    }
}
