/* Writes and reads single lanes of a page. */
#include <string.h>

#include "engine/kernels/kernel.h"

/* Finds a steady lane's cosines and sines by Taylor's series, which is within 1e-10 up to pi/4. */
static void set_pairs(float *restrict pairs, uint64_t step)
{
    const double a =
        band_offset(step) * (TAU * (double)BLOCK_MIDDLE / (double)TRANSFORM_SIZE * 0x1p-32);

    for (int j = 0; j < NODES / 2; j++) {
        const double x = a * node_values[j];
        double cosine = 1, sine = 1;

        UNROLLED
        for (int n = 10; n > 0; n -= 2) {
            cosine = 1 - cosine * (x * x * (1. / (n * (n - 1))));
            sine = 1 - sine * (x * x * (1. / (n * (n + 1))));
        }
        pairs[j] = (float)cosine;
        pairs[NODES / 2 + j] = (float)(x * sine);
    }
}

/* A kernel reads steady lanes past the count, so they must not keep a moving page's bytes. */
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
