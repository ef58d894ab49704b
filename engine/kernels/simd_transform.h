/*
 * The part of simd.h that turns grids into sound. band_fft.h has the formulas. Audio thread.
 *
 * Each lane of a vector belongs to another node's transform, so this is a plain radix-2 inverse FFT
 * that never shuffles lanes.
 */
#pragma once

enum {
    WIDTH = LANES < NODES ? LANES : NODES, /* how many nodes are transformed at once */
};

typedef float strip __attribute__((vector_size(4 * WIDTH), aligned(4 * WIDTH), may_alias));

struct point {
    strip re, im;
};

static inline struct point point_at(const struct cell *cell, size_t node)
{
    return (struct point){*(const strip *)&cell->re[node], *(const strip *)&cell->im[node]};
}

static inline struct point turned(struct point x, const float turn[2])
{
    return (struct point){x.re * turn[0] - x.im * turn[1], x.re * turn[1] + x.im * turn[0]};
}

static inline void butterfly(struct point *a, struct point *b, const float turn[2])
{
    const struct point left = *a, right = turned(*b, turn);

    *a = (struct point){left.re + right.re, left.im + right.im};
    *b = (struct point){left.re - right.re, left.im - right.im};
}

/*
 * Only the real part is wanted, so a transform of half the size will do. With these inputs, its
 * real and imaginary parts are twice the even and the odd frames.
 */
static inline void fold(struct point *points, const struct cell *grid, size_t node,
                        const struct transform_plan *plan, uint32_t bits)
{
    const size_t size = (size_t)1 << bits, stride = LONGEST_WINDOW >> bits;
    const strip lowest = point_at(&grid[0], node).re;
    const strip highest = point_at(&grid[size], node).re;

    points[0] = (struct point){2 * (lowest + highest), 2 * (lowest - highest)};
    for (size_t k = 1; k <= size / 2; k++) {
        const struct point a = point_at(&grid[k], node);
        const struct point b = point_at(&grid[size - k], node);
        const struct point even = {a.re + b.re, a.im - b.im};
        const struct point odd =
            turned((struct point){a.re - b.re, a.im + b.im}, plan->turn[k * stride]);

        points[plan->reversed[k * stride]] = (struct point){even.re - odd.im, odd.re + even.im};
        points[plan->reversed[(size - k) * stride]] =
            (struct point){even.re + odd.im, odd.re - even.im};
    }
}

/* Each pass over the memory does two stages. If their number is odd, the first is done alone. */
static inline void transform(struct point *points, const struct transform_plan *plan, uint32_t bits)
{
    const size_t size = (size_t)1 << bits;

    for (size_t k = 0; bits % 2 != 0 && k < size; k += 2)
        butterfly(&points[k], &points[k + 1], (const float[]){1, 0});
    for (size_t span = 1 + bits % 2; span < size; span *= 4) {
        const size_t stride = LONGEST_WINDOW / 2 / span;

        for (struct point *run = points; run < points + size; run += 4 * span) {
            for (size_t k = 0; k < span; k++) {
                struct point *p = run + k;
                struct point a = p[0], b = p[span], c = p[2 * span], d = p[3 * span];

                butterfly(&a, &b, plan->turn[2 * k * stride]);
                butterfly(&c, &d, plan->turn[2 * k * stride]);
                butterfly(&a, &c, plan->turn[k * stride]);
                butterfly(&b, &d, plan->turn[k * stride + LONGEST_WINDOW / 2]);
                p[0] = a, p[span] = b, p[2 * span] = c, p[3 * span] = d;
            }
        }
    }
}

void KERNEL(synthesize)(float *out, struct cell *grid, const struct transform_plan *plan,
                        uint32_t bits)
{
    const size_t size = (size_t)1 << bits, stride = LONGEST_WINDOW >> bits;
    struct point points[LONGEST_WINDOW];
    alignas(CACHE_LINE) float terms[LONGEST_WINDOW][NODES];

    for (size_t node = 0; node < NODES; node += WIDTH) {
        fold(points, grid, node, plan, bits);
        transform(points, plan, bits);
        for (size_t t = 0; t < size; t += 2) {
            const struct point *pair = &points[(t + 3 * size / 2) / 2 & (size - 1)];

            *(strip *)&terms[t][node] =
                pair->re * *(const strip *)&plan->lagrange[t * stride][node];
            *(strip *)&terms[t + 1][node] =
                pair->im * *(const strip *)&plan->lagrange[(t + 1) * stride][node];
        }
    }
    for (size_t t = 0; t < size; t++) {
        const float *x = terms[t];

        out[t] = (((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7]))) / 2;
    }
    memset(grid, 0, (size + 1) * sizeof *grid);
}
