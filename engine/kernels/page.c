/* Writes and reads single lanes of a page. */
#include "engine/kernels/kernel.h"

void page_set(struct page *page, uint32_t lane, const struct segment *segment, uint64_t frame)
{
    page->phase[lane] = segment->phase - (segment->step - segment->curve * frame) * frame;
    page->step[lane] = segment->step - 2 * segment->curve * frame;
    for (int c = 0; c < 2; c++)
        page->level[c][lane] = segment->level[c][0];
    if (page->motion == STEADY)
        return;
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
    if (to->motion == STEADY)
        return;
    to->curve[to_lane] = from->curve[from_lane];
    to->since[to_lane] = from->since[from_lane];
    for (int c = 0; c < 2; c++)
        to->slope[c][to_lane] = from->slope[c][from_lane];
}
