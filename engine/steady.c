#include "engine/steady.h"

#include <assert.h>

static uint32_t page_number(const struct steady *steady, const struct steady_page *page)
{
    return (uint32_t)(page - steady->pages);
}

/* Sets the lane's phase from the row's exact state, as it will be on `frame`. */
static void anchor(const struct steady *steady, struct steady_page *page, uint32_t lane,
                   uint64_t frame)
{
    const struct row *row = &steady->rows[page->row[lane]];
    const uint64_t step = step_turns(row->step, steady->design);
    struct accumulator accumulator = row->accumulator;

    frame = MAX(frame, row->now);
    accumulator_advance(&accumulator, row->step, frame - row->now, steady->design);

    const uint64_t phase = accumulator_turns(accumulator, steady->design) + row->offset;

    page_set_phase(&page->page, lane, phase - step * (frame - page->born), step);
}

static void seat(struct steady *steady, struct steady_page *page, uint32_t lane, uint32_t row)
{
    page->row[lane] = row;
    steady->lane_of[row] = page_number(steady, page) * PAGE_ROWS + lane;
    anchor(steady, page, lane, page->born);
}

static struct steady_page *page_with_room(struct steady *steady, uint32_t route, uint64_t frame)
{
    struct steady_page *page = steady->routes[route];

    if (page && page->page.count < PAGE_ROWS)
        return page;
    if (steady->spare) {
        page = steady->spare;
        steady->spare = page->next;
    } else {
        page = &steady->pages[steady->pages_used++];
    }
    page->born = frame;
    page->route = route;
    page->next = steady->routes[route];
    steady->routes[route] = page;
    return page;
}

void steady_add(struct steady *steady, uint32_t row)
{
    const struct row *source = &steady->rows[row];
    float gain[2];
    const uint32_t route = route_choose(row_placement(source), gain);
    struct steady_page *page = page_with_room(steady, route, source->now);
    const uint32_t lane = page->page.count++;

    page_set_step(&page->page, lane, step_turns(source->step, steady->design));
    for (int c = 0; c < 2; c++)
        page->page.level[c][lane] = (float)(source->amp.target * gain[c]);
    seat(steady, page, lane, row);
    steady->count++;
}

void steady_remove(struct steady *steady, uint32_t row)
{
    struct steady_page *page = &steady->pages[steady->lane_of[row] / PAGE_ROWS];
    const uint32_t lane = steady->lane_of[row] % PAGE_ROWS;
    struct steady_page *first = steady->routes[page->route];
    const uint32_t last = --first->page.count;

    if (first != page || last != lane) {
        page_copy_lane(&page->page, lane, &first->page, last);
        seat(steady, page, lane, first->row[last]);
    }
    if (last == 0) {
        steady->routes[first->route] = first->next;
        first->next = steady->spare;
        steady->spare = first;
    }
    steady->count--;
}

uint32_t steady_last(const struct steady *steady)
{
    uint32_t route = 0;

    assert(steady->count > 0);
    while (!steady->routes[route])
        route++;
    return steady->routes[route]->row[steady->routes[route]->page.count - 1];
}

/* Pages that were born together get different lifetimes, and are renewed in different blocks. */
static uint64_t lifetime(const struct steady *steady, const struct steady_page *page)
{
    return PAGE_MAX_AGE - page_number(steady, page) * 257 % (PAGE_MAX_AGE / 2);
}

void steady_render(struct steady *steady, struct mixer *mixer)
{
    for (uint32_t route = 0; route < mixer->outputs * SPREADS; route++) {
        for (struct steady_page *page = steady->routes[route]; page; page = page->next) {
            if (mixer->start - page->born > lifetime(steady, page)) {
                page->born = mixer->start;
                for (uint32_t lane = 0; lane < page->page.count; lane++)
                    anchor(steady, page, lane, page->born);
            }
            mixer_add_page(mixer, route, &page->page, (uint32_t)(mixer->start - page->born));
        }
    }
}
