/*
 * The inner loops, once per instruction set. Audio thread, except for kernel_at().
 *
 * A kernel renders two kinds of work. A segment can express any partial for any part of a block,
 * and is added sample by sample to one or two float channels. A page of partials that hold their
 * course through a window goes through the inverse FFT of band_fft.h, at a fraction of the cost.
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
     * Adds a page to one grid per channel, for the window that begins on the page's frame `start`.
     * Returns the bands that may have changed. It prefetches `next` meanwhile, since the speed of
     * memory limits a large bank.
     */
    REALTIME struct band_range (*add_page)(struct cell *const grids[2], uint32_t channels,
                                           const struct page *page, const struct page *next,
                                           uint64_t start, uint32_t bits);
    /* Adds a grid of pages of one motion to `to`, and to `also` unless that is NULL, and zeroes it.
     */
    REALTIME void (*move_cells)(struct cell *to, struct cell *also, struct cell *from,
                                enum motion motion, struct band_range range);
    /* Writes the whole window of a grid that move_cells() has filled, and zeroes the grid. */
    REALTIME void (*synthesize)(float *out, struct cell *grid, const struct transform_plan *plan,
                                uint32_t bits);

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
 * Returns 1 if a step is at or above half the sample rate, or a curve is too steep for a window,
 * and otherwise 0. It tests sign bits, so that loops over it vectorise.
 */
static inline uint64_t pitch_misfit(uint64_t step, uint64_t curve, uint32_t bits)
{
    return (step | (steepest_curve(bits) + curve) | (steepest_curve(bits) - curve)) >> 63;
}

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
