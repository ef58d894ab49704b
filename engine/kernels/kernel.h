/*
 * The inner loops, once per instruction set. Audio thread, apart from the look-up.
 *
 * A kernel renders two kinds of work. Segments can express any partial for any part of a block, and
 * go sample by sample into one or two float channels. Pages of partials that last the whole block
 * go through the bands of bands.h, at a fraction of the cost.
 */
#pragma once

#include "engine/kernels/band_fft.h"

enum {
    MAX_LANES = 16, /* floats in the widest vector */
    LEVEL_TERMS = 4,
};

/* What kernels add to. */
struct scratch {
    alignas(CACHE_LINE) float channel[2][BLOCK_FRAMES + MAX_LANES];
};

/*
 * Frame `begin + k` of channel c gets
 *
 *     (level[c][0] + level[c][1] k + level[c][2] k^2 + level[c][3] k^3)
 *         * sin(phase + step k + curve k^2)
 */
struct segment {
    uint64_t phase, step, curve; /* turns */
    float level[2][LEVEL_TERMS];
    uint16_t begin, frames; /* within the block */
    bool cubic;             /* if not, level[c][2] and level[c][3] count as zero */
};

/* A bus, read from a segment's first frame, at a depth of `depth + slope k`. */
struct modulator {
    const float *samples; /* readable for MAX_LANES past the segment; NULL for none */
    float depth, slope;
};

struct sine_modulation {
    const uint32_t *phases; /* NULL for the segment's own */
    struct modulator pm, am;
    uint32_t offset;
};

struct kernel {
    const char *name;
    bool (*is_supported)(void);
    REALTIME void (*add_segments)(struct scratch *out, uint32_t channels,
                                  const struct segment *segments, uint32_t count);

    /* These three are NULL in the reference, which takes a page's partials as segments. */

    /* To a grid of the page's motion for each channel. Returns the bands that may have changed.
     * It fetches `next` meanwhile, since a large bank is bound by memory. */
    REALTIME struct band_range (*add_page)(struct grid *grids, uint32_t channels,
                                           const struct page *page, const struct page *next,
                                           uint64_t start);
    /* Adds the cells of `from` to `to`, and to `also` unless that is NULL, and zeroes them. */
    REALTIME void (*move_cells)(struct grid *to, struct grid *also, struct grid *from,
                                struct band_range range);
    /* Writes BLOCK_FRAMES frames, and zeroes the grids. */
    REALTIME void (*synthesize)(float *out, struct grid grids[MOTIONS],
                                const struct transform_plan *plan);

    /* Passes over arrays of BLOCK_FRAMES, for modulated rows. Phases have 2^32 to the cycle. */

    /* The segment's phase at each of its frames. */
    REALTIME void (*trace)(uint32_t *phases, const struct segment *segment);
    /* Adds the sum of depth * bus, in cycles, over the frames before each. Returns the whole sum.
     */
    REALTIME uint32_t (*add_integral)(uint32_t *phases, struct modulator modulator,
                                      uint32_t frames);
    /* Adds the offset, and depth * bus in cycles. */
    REALTIME void (*add_phase)(uint32_t *phases, struct modulator modulator, uint32_t offset,
                               uint32_t frames);
    /* Adds the wave at the segment's level, times 1 + depth * bus. */
    REALTIME void (*add_shaped)(struct scratch *out, uint32_t channels,
                                const struct segment *segment, const float *wave,
                                struct modulator am);
    /* Both of those, with the sine as the wave. */
    REALTIME void (*add_sines)(struct scratch *out, uint32_t channels,
                               const struct segment *segment,
                               const struct sine_modulation *modulation);
};

/* 1 for a step outside the band or a curve too steep for the bands, else 0. By signs, to vectorise.
 */
static inline uint64_t pitch_misfit(uint64_t step, uint64_t curve)
{
    return (step | (STEEPEST_CURVE + curve) | (STEEPEST_CURVE - curve)) >> 63;
}

/* Whether bands can render its course purely. It must also last for whole blocks. */
static inline bool segment_fits_page(const struct segment *segment)
{
    return !segment->cubic && !pitch_misfit(segment->step, segment->curve);
}

REALTIME void page_clear(struct page *page, enum motion motion);

/* Sets a lane to a segment that starts on `frame`, and reads one back. */
REALTIME void page_set(struct page *page, uint32_t lane, const struct segment *segment,
                       uint64_t frame);
REALTIME struct segment page_get(const struct page *page, uint32_t lane, uint64_t frame,
                                 uint32_t frames);

/* Between pages of one motion. */
REALTIME void page_copy_lane(struct page *to, uint32_t to_lane, const struct page *from,
                             uint32_t from_lane);

/* The kernels in this build, fastest first and the reference last; NULL past the end. */
const struct kernel *kernel_at(size_t index);
