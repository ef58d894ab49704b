/*
 * The part of simd.h that turns grids into sound. band_fft.h has the formulas. Audio thread.
 *
 * Each lane of a vector belongs to another node's transform, so this is a plain radix-2 inverse FFT
 * that never shuffles lanes.
 */
#pragma once

enum {
    POINTS = TRANSFORM_SIZE / 2,
    WIDTH = LANES < NODES ? LANES : NODES, /* how many nodes are transformed at once */
};

typedef float strip __attribute__((vector_size(4 * WIDTH), aligned(4 * WIDTH), may_alias));
typedef float quad __attribute__((vector_size(16), may_alias));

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

/* Adds the steady grid's cosine and sine terms to the other, as values at the nodes. */
static inline void join_pairs(struct grid grids[MOTIONS])
{
    for (size_t band = 0; band < BANDS; band++) {
        quad *from = (quad *)&grids[STEADY].cells[band], *to = (quad *)&grids[MOVING].cells[band];

        to[0] += from[0] - from[3];
        to[1] += from[0] + from[3];
        to[2] += from[2] + from[1];
        to[3] += from[2] - from[1];
    }
}

/*
 * Only the real part is wanted, so a transform of half the size will do. With these inputs, its
 * real and imaginary parts are twice the even and the odd frames.
 */
static inline void fold(struct point *points, const struct grid *grid, size_t node,
                        const struct transform_plan *plan)
{
    const strip lowest = point_at(&grid->cells[0], node).re;
    const strip highest = point_at(&grid->cells[POINTS], node).re;

    points[0] = (struct point){2 * (lowest + highest), 2 * (lowest - highest)};
    for (size_t k = 1; k <= POINTS / 2; k++) {
        const struct point a = point_at(&grid->cells[k], node);
        const struct point b = point_at(&grid->cells[POINTS - k], node);
        const struct point even = {a.re + b.re, a.im - b.im};
        const struct point odd = turned((struct point){a.re - b.re, a.im + b.im}, plan->turn[k]);

        points[plan->reversed[k]] = (struct point){even.re - odd.im, odd.re + even.im};
        points[plan->reversed[POINTS - k]] = (struct point){even.re + odd.im, odd.re - even.im};
    }
}

/* After the first stage, each pass over the memory does two stages. */
static inline void transform(struct point *points, const struct transform_plan *plan)
{
    for (size_t k = 0; k < POINTS; k += 2)
        butterfly(&points[k], &points[k + 1], (const float[]){1, 0});
    for (size_t span = 2; span < POINTS; span *= 4) {
        for (size_t k = 0; k < span; k++) {
            const size_t angle = k * (POINTS / 2 / span);

            for (struct point *p = points + k; p < points + POINTS; p += 4 * span) {
                struct point a = p[0], b = p[span], c = p[2 * span], d = p[3 * span];

                butterfly(&a, &b, plan->turn[2 * angle]);
                butterfly(&c, &d, plan->turn[2 * angle]);
                butterfly(&a, &c, plan->turn[angle]);
                butterfly(&b, &d, plan->turn[angle + POINTS / 2]);
                p[0] = a, p[span] = b, p[2 * span] = c, p[3 * span] = d;
            }
        }
    }
}

void KERNEL(synthesize)(float *out, struct grid grids[MOTIONS], const struct transform_plan *plan)
{
    struct point points[POINTS];
    alignas(CACHE_LINE) float terms[BLOCK_FRAMES][NODES];

    join_pairs(grids);
    for (size_t node = 0; node < NODES; node += WIDTH) {
        fold(points, &grids[MOVING], node, plan);
        transform(points, plan);
        for (size_t t = 0; t < BLOCK_FRAMES; t += 2) {
            const struct point *pair = &points[(t + TRANSFORM_SIZE - BLOCK_MIDDLE) / 2 % POINTS];

            *(strip *)&terms[t][node] = pair->re * *(const strip *)&plan->lagrange[t][node];
            *(strip *)&terms[t + 1][node] = pair->im * *(const strip *)&plan->lagrange[t + 1][node];
        }
    }
    for (size_t t = 0; t < BLOCK_FRAMES; t++) {
        const float *x = terms[t];

        out[t] = (((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7]))) / 2;
    }
    memset(grids, 0, MOTIONS * sizeof *grids);
}
