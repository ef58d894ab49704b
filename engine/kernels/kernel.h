/*
 * The inner loops, once per instruction set. Audio thread, apart from the look-up.
 *
 * A kernel renders two kinds of work into one or two float channels: segments, which can express
 * any partial for part of a block, and pages of steady partials, which are several times cheaper.
 */
#pragma once

#include <stdalign.h>

#include "engine/phase.h"

enum {
    MAX_LANES = 16, /* floats in the widest vector */
    TILE_FRAMES = 32,
    TILE_HALF = TILE_FRAMES / 2,
    BLOCK_TILES = BLOCK_FRAMES / TILE_FRAMES,
    PAGE_ROWS = 128,
    LEVEL_TERMS = 4,
};

/* What kernels add to. A page may leave anything past the frames that were asked for. */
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

/*
 * Steady partials that share a route, as a structure of arrays. A block is cut into tiles, and
 * about the centre of a tile, where the phase is p and the step is w,
 *
 *     sin(p + w u) = sin p cos w u + cos p sin w u
 *     sin(p - w u) = sin p cos w u - cos p sin w u        for u = 0.5, 1.5 ... 15.5.
 *
 * With cos w u and sin w u stored, the first terms of all partials make one sum and the second
 * terms another, and their sum and difference are the two halves of the tile: one multiply-add per
 * partial and sample. p comes afresh from integers in each block, so errors do not carry over.
 */
struct page {
    alignas(CACHE_LINE) float tile[PAGE_ROWS][2][TILE_HALF]; /* cos w u, then sin w u */
    uint32_t phase[PAGE_ROWS];      /* 2^32 a cycle, at the centre of a tile that starts at age 0 */
    uint32_t step[PAGE_ROWS];       /* 2^32 a cycle, rounded down */
    float step_fraction[PAGE_ROWS]; /* what that rounding left */
    float turn[2][PAGE_ROWS];       /* cosine and sine of the angle from one tile to the next */
    float level[2][PAGE_ROWS];      /* per channel */
    uint32_t count;
};

/* Up to this age in frames, step_fraction keeps a page's phases within 2^-31 of a cycle. */
#define PAGE_MAX_AGE (UINT32_C(1) << 22)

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
    void (*add_segments)(struct scratch *out, uint32_t channels, const struct segment *segments,
                         uint32_t count);
    void (*add_page)(struct scratch *out, uint32_t channels, const struct page *page, uint32_t age,
                     uint32_t frames);

    /* Passes over arrays of BLOCK_FRAMES, for modulated rows. Phases have 2^32 to the cycle. */

    /* The segment's phase at each of its frames. */
    void (*trace)(uint32_t *phases, const struct segment *segment);
    /* Adds the sum of depth * bus, in cycles, over the frames before each. Returns the whole sum.
     */
    uint32_t (*add_integral)(uint32_t *phases, struct modulator modulator, uint32_t frames);
    /* Adds the offset, and depth * bus in cycles. */
    void (*add_phase)(uint32_t *phases, struct modulator modulator, uint32_t offset,
                      uint32_t frames);
    /* Adds the wave at the segment's level, times 1 + depth * bus. */
    void (*add_shaped)(struct scratch *out, uint32_t channels, const struct segment *segment,
                       const float *wave, struct modulator am);
    /* Both of those, with the sine as the wave. */
    void (*add_sines)(struct scratch *out, uint32_t channels, const struct segment *segment,
                      const struct sine_modulation *modulation);
};

/* Gives a lane its frequency, below half the sample rate. */
REALTIME void page_set_step(struct page *page, uint32_t lane, uint64_t step_turns);

/* Gives a lane the phase that it has on the frame of age 0. */
REALTIME void page_set_phase(struct page *page, uint32_t lane, uint64_t phase_turns,
                             uint64_t step_turns);

/* Copies all of a lane but its phase. */
REALTIME void page_copy_lane(struct page *to, uint32_t to_lane, const struct page *from,
                             uint32_t from_lane);

/* The kernels in this build, fastest first and the reference last; NULL past the end. */
const struct kernel *kernel_at(size_t index);

/* A kernel that this processor can run, by name or the fastest for "auto"; otherwise NULL. */
const struct kernel *kernel_find(const char *name);
