/*
 * The inner loops, once per instruction set. Audio thread, except for kernel_at().
 *
 * A kernel renders two kinds of work. A segment can express any partial for any part of a block,
 * and is added sample by sample to one or two float channels. A page of partials that last the
 * whole block goes through the inverse FFT of band_fft.h, at a fraction of the cost.
 */
#pragma once

#include "engine/kernels/band_fft.h"

enum {
    MAX_LANES = 16, /* floats in the widest vector */
    LEVEL_TERMS = 4,
};

/* The buffer that kernels add samples to. A vector may reach past the end of the block. */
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

    /* The next three are NULL in the scalar reference, which renders pages as segments. */

    /*
     * Adds a page to one grid per channel, and returns the bands that may have changed. It
     * prefetches `next` meanwhile, since the speed of memory limits a large bank.
     */
    REALTIME struct band_range (*add_page)(struct grid *grids, uint32_t channels,
                                           const struct page *page, const struct page *next,
                                           uint64_t start);
    /* Adds the cells of `from` to `to`, and to `also` unless that is NULL, and zeroes them. */
    REALTIME void (*move_cells)(struct grid *to, struct grid *also, struct grid *from,
                                struct band_range range);
    /* Writes BLOCK_FRAMES frames, and zeroes the grids. */
    REALTIME void (*synthesize)(float *out, struct grid grids[MOTIONS],
                                const struct transform_plan *plan);

    /* The rest are passes over a block for modulated rows. Their phases have 2^32 to the cycle. */

    /* Writes the segment's phase at each of its frames. */
    REALTIME void (*trace)(uint32_t *phases, const struct segment *segment);
    /*
     * Adds to each phase the sum of depth * bus, in cycles, over the frames before it. Returns the
     * sum over all frames.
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
    /* Does the work of add_phase() and add_shaped() in one pass, with the sine as the wave. */
    REALTIME void (*add_sines)(struct scratch *out, uint32_t channels,
                               const struct segment *segment,
                               const struct sine_modulation *modulation);
};

/*
 * Returns 1 if a step is at or above half the sample rate, or a curve is too steep for a page, and
 * otherwise 0. It tests sign bits, so that loops over it vectorise.
 */
static inline uint64_t pitch_misfit(uint64_t step, uint64_t curve)
{
    return (step | (STEEPEST_CURVE + curve) | (STEEPEST_CURVE - curve)) >> 63;
}

/* Whether a page can render the segment at full purity, provided that it lasts for whole blocks. */
static inline bool segment_fits_page(const struct segment *segment)
{
    return !segment->cubic && !pitch_misfit(segment->step, segment->curve);
}

REALTIME void page_clear(struct page *page, enum motion motion);

/* These set a lane from a segment that starts on `frame`, and read a lane back as a segment. */
REALTIME void page_set(struct page *page, uint32_t lane, const struct segment *segment,
                       uint64_t frame);
REALTIME struct segment page_get(const struct page *page, uint32_t lane, uint64_t frame,
                                 uint32_t frames);

/* Both pages must have the same motion. */
REALTIME void page_copy_lane(struct page *to, uint32_t to_lane, const struct page *from,
                             uint32_t from_lane);

/* Lists the kernels of this build, fastest first and the reference last. NULL past the end. */
const struct kernel *kernel_at(size_t index);
