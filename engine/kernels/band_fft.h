/*
 * Many partials for the price of one inverse FFT a block, with no delay. Audio thread.
 *
 * Count time from the middle of a block, as u = t / 64, and cut the spectrum into bands whose
 * centres w are the bins of a 256-point transform. A partial in the band at w is then
 *
 *     Re g(u) e^(iwt),    g(u) = -i (level + slope u) e^(i (phase + a u + b u^2)),
 *
 * where |a| is at most pi/4. So g hardly turns in a block, and the polynomial through its values
 * at 8 Chebyshev nodes u[j] is true to 150 dB if it is steady, and to 130 dB at the worst ramp and
 * glide that is let in. Those 8 complex values are all the work that a partial takes: they are
 * added to the cell of its band. Eight transforms side by side then give, for each node, the sum
 * X[j](t) of all cells at their frequencies, and with Lagrange's polynomials L[j] the sound is
 *
 *     the sum over j of L[j](u) Re X[j](t).
 *
 * A steady partial is cheaper still. The nodes come in pairs, and with z = g(0),
 *
 *     g(+-u[j]) = z cos a u[j] +- i z sin a u[j].
 *
 * The four cosines and four sines never change, so it adds z times those to a grid of its own,
 * which is 16 multiply-adds for 128 samples. The pairs are put together once, for the whole grid.
 *
 * Phases come afresh from integers in every block, so errors do not carry over.
 */
#pragma once

#include <stdalign.h>

#include "engine/shared/phase.h"

enum {
    BAND_BITS = 8,
    TRANSFORM_SIZE = 1 << BAND_BITS,
    BANDS = TRANSFORM_SIZE / 2 + 1,
    BLOCK_MIDDLE = BLOCK_FRAMES / 2,
    NODES = 8,
    PAGE_ROWS = 128,
};

/* The nodes u[j]: cos((2j + 1) pi / 16), and the same negated. */
static const float node_values[NODES] = {0.980785280F,  0.831469612F,  0.555570233F,
                                         0.195090322F,  -0.980785280F, -0.831469612F,
                                         -0.555570233F, -0.195090322F};

/*
 * The steepest glide that a page may hold, in turns per frame squared. It makes b 0.075, which is
 * 13 kHz a second at 48 kHz.
 */
#define STEEPEST_CURVE ((uint64_t)(0.075 / TAU * 0x1p64 / (double)(BLOCK_MIDDLE * BLOCK_MIDDLE)))

enum motion {
    STEADY,
    MOVING, /* on a ramp or a glide */
    MOTIONS,
};

/*
 * Partials of one motion, as a structure of arrays. On frame n, channel c of each is
 *
 *     (level[c] + slope[c] (n - since)) * sin(phase + step n + curve n^2).
 *
 * The angle is in turns, which wrap, so it is as exact for a large n as for a small one.
 */
struct page {
    alignas(CACHE_LINE) uint64_t phase[PAGE_ROWS];
    uint64_t step[PAGE_ROWS];
    float level[2][PAGE_ROWS];
    union {
        struct {
            float pairs[PAGE_ROWS][NODES]; /* cos a u[j], then sin a u[j] */
            uint8_t band[PAGE_ROWS];
        };
        struct {
            uint64_t curve[PAGE_ROWS];
            float slope[2][PAGE_ROWS];
            uint32_t since[PAGE_ROWS]; /* modulo 2^32 */
        };
    };
    uint32_t count;
    enum motion motion;
};

struct cell {
    alignas(CACHE_LINE) float re[NODES];
    float im[NODES];
};

struct grid {
    struct cell cells[BANDS];
};

/* The bands from `first` to `end - 1`. A zeroed range is empty. */
struct band_range {
    uint32_t first, end;
};

struct transform_plan {
    alignas(CACHE_LINE) float lagrange[BLOCK_FRAMES][NODES];
    float turn[TRANSFORM_SIZE / 2][2]; /* e^(2 pi i k / TRANSFORM_SIZE) */
    uint8_t reversed[TRANSFORM_SIZE / 2];
};

void transform_plan_init(struct transform_plan *plan);

static inline uint32_t band_of(uint64_t step)
{
    const uint32_t band = ((uint32_t)(step >> 32) + (1U << (31 - BAND_BITS))) >> (32 - BAND_BITS);

    return MIN(band, BANDS - 1);
}

/* How far a step is from the centre of its band, in units of which 2^32 make a band's width. */
static inline int32_t band_offset(uint64_t step)
{
    return (int32_t)(uint32_t)(step >> (32 - BAND_BITS));
}
