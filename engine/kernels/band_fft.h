/*
 * Many partials for the price of one inverse FFT, with no delay. Audio thread.
 *
 * The transform renders a window of N frames, where N is a power of two from 32 to 512. Count time
 * from the middle of the window, as u = t / (N / 2), and cut the spectrum into bands whose centres
 * w are the bins of a transform of 2N points. A partial in the band at w is then
 *
 *     Re g(u) e^(iwt),    g(u) = -i (level + slope u) e^(i (phase + a u + b u^2)),
 *
 * where |a| is at most pi/4. So g hardly turns in the window, and the polynomial through its values
 * at 8 Chebyshev nodes u[j] is true to 150 dB if it is steady, and to 130 dB at the worst ramp and
 * glide that is let in. Those 8 complex values are all the work that a partial takes, whatever N
 * is: they are added to the cell of its band. Eight transforms side by side then give, for each
 * node, the sum X[j](t) of all cells at their frequencies, and with Lagrange's polynomials L[j] the
 * sound is
 *
 *     the sum over j of L[j](u) Re X[j](t).
 *
 * A longer window is therefore cheaper, but it allows only gentler glides, since b grows as N^2.
 *
 * A steady partial costs less. The nodes come in pairs, and with z = g(0),
 *
 *     g(+-u[j]) = z cos a u[j] +- i z sin a u[j].
 *
 * So it adds z times four cosines and four sines to a grid for steady partials, and the pairs are
 * put together once for the whole grid.
 *
 * Phases come afresh from integers in every window, so errors do not carry over.
 */
#pragma once

#include <stdalign.h>

#include "engine/shared/phase.h"

/* The size of a window is given as `bits`, its logarithm. It has one more band than frames. */
enum {
    SHORTEST_WINDOW_BITS = 5,
    LONGEST_WINDOW_BITS = 9,
    LONGEST_WINDOW = 1 << LONGEST_WINDOW_BITS,
    NODES = 8,
    PAGE_ROWS = 128,
};

/* The nodes u[j]: cos((2j + 1) pi / 16), and the same negated. */
static const float node_values[NODES] = {0.980785280F,  0.831469612F,  0.555570233F,
                                         0.195090322F,  -0.980785280F, -0.831469612F,
                                         -0.555570233F, -0.195090322F};

enum motion {
    STEADY,
    MOVING, /* on a ramp or a glide */
    MOTIONS,
};

/*
 * Partials as a structure of arrays. On frame n, channel c of each is
 *
 *     (level[c] + slope[c] (n - since)) * sin(phase + step n + curve n^2).
 *
 * The angle is in turns, which wrap, so it is as exact for a large n as for a small one.
 */
struct page {
    alignas(CACHE_LINE) uint64_t phase[PAGE_ROWS];
    uint64_t step[PAGE_ROWS];
    float level[2][PAGE_ROWS];
    uint64_t curve[PAGE_ROWS];
    float slope[2][PAGE_ROWS];
    uint32_t since[PAGE_ROWS]; /* modulo 2^32 */
    uint32_t count;
    enum motion motion; /* in a steady page, curves and slopes count as zero */
};

/* The sum of one band's partials. A grid is an array with a cell for each band. */
struct cell {
    alignas(CACHE_LINE) float re[NODES];
    float im[NODES];
};

/* The bands from `first` to `end - 1`. A zeroed range is empty. */
struct band_range {
    uint32_t first, end;
};

/* The tables for the longest window. Shorter windows use every second entry, every fourth ... */
struct transform_plan {
    alignas(CACHE_LINE) float lagrange[LONGEST_WINDOW][NODES];
    float turn[LONGEST_WINDOW][2]; /* e^(pi i k / LONGEST_WINDOW) */
    uint16_t reversed[LONGEST_WINDOW];
};

void transform_plan_init(struct transform_plan *plan);

/*
 * Returns the steepest glide that a window allows, in turns per frame squared. It makes b 0.075.
 * At 48 kHz that is 13 kHz a second for 128 frames, and four times as much for half as many.
 */
static inline uint64_t steepest_curve(uint32_t bits)
{
    return (uint64_t)(0.075 / TAU * 0x1p64) >> 2 * (bits - 1);
}
