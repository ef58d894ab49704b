#include <math.h>
#include <string.h>

#include "engine/kernels/kernel.h"

static const float nodes[NODES] = {NODE_VALUES};

void transform_plan_init(struct transform_plan *plan)
{
    for (int t = 0; t < BLOCK_FRAMES; t++) {
        for (int j = 0; j < NODES; j++) {
            const double u = (double)(t - BLOCK_MIDDLE) / BLOCK_MIDDLE;
            double weight = 1;

            for (int k = 0; k < NODES; k++)
                weight *= k == j ? 1 : (u - nodes[k]) / ((double)nodes[j] - nodes[k]);
            plan->lagrange[t][j] = (float)weight;
        }
    }
    for (uint32_t k = 0; k < TRANSFORM_SIZE / 2; k++) {
        plan->turn[k][0] = (float)cos(TAU * k / TRANSFORM_SIZE);
        plan->turn[k][1] = (float)sin(TAU * k / TRANSFORM_SIZE);
        plan->reversed[k] =
            (uint8_t)(k ? plan->reversed[k / 2] / 2 + k % 2 * TRANSFORM_SIZE / 4 : 0);
    }
}

/* Taylor's series, which for angles up to pi/4 are within 1e-10. */
static void set_pairs(float *restrict pairs, uint64_t step)
{
    const double a = band_offset(step) * (TAU * BLOCK_MIDDLE / TRANSFORM_SIZE * 0x1p-32);

    for (int j = 0; j < NODES / 2; j++) {
        const double x = a * nodes[j], y = x * x;

        pairs[j] =
            (float)(1 +
                    y * (-1. / 2 +
                         y * (1. / 24 + y * (-1. / 720 + y * (1. / 40320 + y * (-1. / 3628800))))));
        pairs[NODES / 2 + j] =
            (float)(x * (1 + y * (-1. / 6 +
                                  y * (1. / 120 + y * (-1. / 5040 + y * (1. / 362880 +
                                                                         y * (-1. / 39916800)))))));
    }
}

/* A kernel reads the steady lanes past the count, so they must not hold another motion's bytes. */
void page_clear(struct page *page, enum motion motion)
{
    if (motion == STEADY && page->motion != STEADY)
        memset(page->pairs, 0, sizeof page->pairs);
    page->motion = motion;
    page->count = 0;
}

void page_set(struct page *page, uint32_t lane, const struct segment *segment, uint64_t frame)
{
    page->phase[lane] = segment->phase - (segment->step - segment->curve * frame) * frame;
    page->step[lane] = segment->step - 2 * segment->curve * frame;
    for (int c = 0; c < 2; c++)
        page->level[c][lane] = segment->level[c][0];
    if (page->motion == STEADY) {
        set_pairs(page->pairs[lane], segment->step);
        page->band[lane] = (uint8_t)band_of(segment->step);
        return;
    }
    page->curve[lane] = segment->curve;
    page->since[lane] = (uint32_t)frame;
    for (int c = 0; c < 2; c++)
        page->slope[c][lane] = segment->level[c][1];
}

struct segment page_get(const struct page *page, uint32_t lane, uint64_t frame, uint32_t frames)
{
    const bool moves = page->motion == MOVING;
    const uint64_t curve = moves ? page->curve[lane] : 0;
    struct segment segment = {page->phase[lane] + (page->step[lane] + curve * frame) * frame,
                              page->step[lane] + 2 * curve * frame, curve,
                              .frames = (uint16_t)frames};

    for (int c = 0; c < 2; c++) {
        segment.level[c][0] = page->level[c][lane];
        if (moves) {
            segment.level[c][0] +=
                page->slope[c][lane] * (float)((uint32_t)frame - page->since[lane]);
            segment.level[c][1] = page->slope[c][lane];
        }
    }
    return segment;
}

void page_copy_lane(struct page *to, uint32_t to_lane, const struct page *from, uint32_t from_lane)
{
    to->phase[to_lane] = from->phase[from_lane];
    to->step[to_lane] = from->step[from_lane];
    for (int c = 0; c < 2; c++)
        to->level[c][to_lane] = from->level[c][from_lane];
    if (to->motion == STEADY) {
        memmove(to->pairs[to_lane], from->pairs[from_lane], sizeof to->pairs[0]);
        to->band[to_lane] = from->band[from_lane];
        return;
    }
    to->curve[to_lane] = from->curve[from_lane];
    to->since[to_lane] = from->since[from_lane];
    for (int c = 0; c < 2; c++)
        to->slope[c][to_lane] = from->slope[c][from_lane];
}
