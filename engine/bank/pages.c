#include "engine/bank/pages.h"

/*
 * Returns how many frames a row may stay in a page. A page's step is within a few 2^-64 of a cycle
 * and its curve within one, so in that time the phase strays by less than 2^-28. A ramp stays for
 * less, because its level in float is only as precise as its starting value. The time varies with
 * the row's number, so that a large bank does not leave all at once.
 */
static uint64_t lifetime(uint32_t row, enum motion motion, bool glides)
{
    const uint64_t longest = UINT64_C(1) << (motion == STEADY ? 28 : 20) >> 2 * glides;

    return longest - (uint64_t)(row / PAGE_ROWS) * 40503 % (longest / 2);
}

static void seat(struct pages *pages, struct row_page *page, uint32_t lane, uint32_t row,
                 uint64_t due)
{
    page->row[lane] = row;
    page->due[lane] = due;
    page->soonest = MIN(page->soonest, due);
    pages->soonest = MIN(pages->soonest, due);
    pages->lane_of[row] = (uint32_t)(page - pages->all) * PAGE_ROWS + lane;
}

static struct row_page *page_with_room(struct pages *pages, uint32_t route, enum motion motion)
{
    struct row_page *page = pages->open[route][motion];

    if (page && page->page.count < PAGE_ROWS)
        return page;
    if (pages->spare) {
        page = pages->spare;
        pages->spare = page->next;
    } else {
        page = &pages->all[pages->used++];
    }
    page_clear(&page->page, motion);
    page->soonest = NEVER;
    page->route = route;
    page->next = pages->open[route][motion];
    pages->open[route][motion] = page;
    return page;
}

void pages_add(struct pages *pages, uint32_t row, uint32_t route, const struct segment *segment,
               uint64_t frame, uint64_t corner)
{
    const enum motion motion = corner == NEVER ? STEADY : MOVING;
    struct row_page *page = page_with_room(pages, route, motion);
    const uint32_t lane = page->page.count++;

    page_set(&page->page, lane, segment, frame);
    seat(pages, page, lane, row, MIN(corner, frame + lifetime(row, motion, segment->curve != 0)));
    pages->rows[motion]++;
}

void pages_remove(struct pages *pages, uint32_t row)
{
    struct row_page *page = &pages->all[pages->lane_of[row] / PAGE_ROWS];
    const uint32_t lane = pages->lane_of[row] % PAGE_ROWS;
    const enum motion motion = page->page.motion;
    struct row_page *first = pages->open[page->route][motion];
    const uint32_t last = --first->page.count;

    page_copy_lane(&page->page, lane, &first->page, last);
    seat(pages, page, lane, first->row[last], first->due[last]);
    if (last == 0) {
        pages->open[first->route][motion] = first->next;
        first->next = pages->spare;
        pages->spare = first;
    }
    pages->rows[motion]--;
}

uint32_t pages_list_due(struct pages *pages, uint64_t end, uint32_t *rows)
{
    uint32_t count = 0;

    if (pages->soonest >= end)
        return 0;
    pages->soonest = NEVER;
    for (struct row_page *page = pages->all + pages->used; page-- > pages->all;) {
        if (page->soonest < end) {
            page->soonest = NEVER;
            for (uint32_t lane = page->page.count; lane-- > 0;) {
                if (page->due[lane] < end)
                    rows[count++] = page->row[lane];
                else
                    page->soonest = MIN(page->soonest, page->due[lane]);
            }
        }
        pages->soonest = MIN(pages->soonest, page->soonest);
    }
    return count;
}

void pages_render(const struct pages *pages, struct mixer *mixer, struct index_stripe stripe)
{
    for (uint32_t i = stripe.first; pages_rows(pages) > 0 && i < pages->used;) {
        const struct row_page *page = &pages->all[i];

        i = index_stripe_next(stripe, i);

        const struct row_page *next = i < pages->used ? &pages->all[i] : page;

        __builtin_prefetch(&next->page.count);
        __builtin_prefetch(&next->route);
        if (page->page.count > 0)
            mixer_add_page(mixer, page->route, &page->page, &next->page);
    }
}
