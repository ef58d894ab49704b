#include "engine/kernels/kernel.h"

#include <math.h>
#include <string.h>

void page_set_step(struct page *page, uint32_t lane, uint64_t step_turns)
{
    const double half_angle = turns_radians(step_turns / 2);
    const double half[2] = {cos(half_angle), sin(half_angle)};
    const double twice_cosine = 2 - 4 * half[1] * half[1];
    double before[2] = {half[0], -half[1]};
    double now[2] = {half[0], half[1]};

    /* Both sequences obey x[u + 1] = 2 cos w x[u] - x[u - 1], which is harmless in double. */
    for (int u = 0; u < TILE_HALF; u++) {
        for (int i = 0; i < 2; i++) {
            const double next = twice_cosine * now[i] - before[i];

            page->tile[lane][i][u] = (float)now[i];
            before[i] = now[i];
            now[i] = next;
        }
    }
    /* The angles 16.5 w and 15.5 w add up to one tile. */
    page->turn[0][lane] = (float)(now[0] * before[0] - now[1] * before[1]);
    page->turn[1][lane] = (float)(now[1] * before[0] + now[0] * before[1]);
    page->step[lane] = (uint32_t)(step_turns >> 32);
    page->step_fraction[lane] = (float)(uint32_t)step_turns * 0x1p-32F;
}

void page_set_phase(struct page *page, uint32_t lane, uint64_t phase_turns, uint64_t step_turns)
{
    page->phase[lane] = turns_round(phase_turns + step_turns / 2 * (TILE_FRAMES - 1));
}

void page_copy_lane(struct page *to, uint32_t to_lane, const struct page *from, uint32_t from_lane)
{
    memmove(to->tile[to_lane], from->tile[from_lane], sizeof to->tile[0]);
    to->step[to_lane] = from->step[from_lane];
    to->step_fraction[to_lane] = from->step_fraction[from_lane];
    for (int i = 0; i < 2; i++) {
        to->turn[i][to_lane] = from->turn[i][from_lane];
        to->level[i][to_lane] = from->level[i][from_lane];
    }
}
