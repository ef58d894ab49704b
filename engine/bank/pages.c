#include "engine/bank/pages.h"

enum {
    FEWEST_WINDOWS = 3, /* a stay of fewer windows costs more than it saves */
    LEAST_BITS = SHORTEST_WINDOW_BITS + 1,
    OFFSET_BITS = LONGEST_WINDOW_BITS - SHORTEST_WINDOW_BITS,
};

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

static uint32_t section_rows(const struct section *section)
{
    return section->rows[STEADY] + section->rows[MOVING];
}

/* Each further section of one size starts its windows in the widest gap between the others'. */
static uint32_t stagger(uint32_t number, uint32_t bits)
{
    uint32_t offset = 0;

    for (uint32_t bit = 0; bit < OFFSET_BITS; bit++)
        offset |= (number >> bit & 1) << (bits - 1 - bit);
    return offset;
}

/* Returns the first fitting section that is not full, or a new one, or the emptiest, or NULL. */
static struct section *choose_section(struct pages *pages, uint8_t bits, uint8_t layer,
                                      uint64_t frame)
{
    struct section *emptiest = NULL, *unused = NULL;
    uint32_t fitting = 0;

    for (struct section *section = pages->sections;
         section < pages->sections + MIN(pages->sections_used + 1, MAX_SECTIONS); section++) {
        if (section_rows(section) == 0) {
            unused = unused ? unused : section;
        } else if (section->bits == bits && section->layer == layer) {
            if (section_rows(section) < pages->section_rows)
                return section;
            if (!emptiest || section_rows(section) < section_rows(emptiest))
                emptiest = section;
            fitting++;
        }
    }
    if (!unused || fitting == 1U << (bits - SHORTEST_WINDOW_BITS))
        return emptiest;
    *unused = (struct section){frame, {0}, stagger(fitting, bits), bits, layer, unused->lists};
    pages->sections_used = MAX(pages->sections_used, (uint32_t)(unused - pages->sections) + 1);
    return unused;
}

static struct row_page *page_with_room(struct pages *pages, struct section *section, uint32_t route,
                                       enum motion motion)
{
    struct row_page *page = section->lists[route][motion];

    if (page && page->page.count < PAGE_ROWS)
        return page;
    if (pages->spare) {
        page = pages->spare;
        pages->spare = page->next;
    } else if (pages->used < pages->capacity) {
        page = &pages->all[pages->used++];
    } else {
        return NULL;
    }
    page->page.motion = motion;
    page->soonest = NEVER;
    page->route = route;
    page->next = section->lists[route][motion];
    section->lists[route][motion] = page;
    pages->section_of[page - pages->all] = (uint8_t)(section - pages->sections);
    return page;
}

static void seat(struct pages *pages, struct row_page *page, uint32_t lane, uint32_t part,
                 uint64_t due)
{
    page->part[lane] = part;
    page->due[lane] = due;
    page->soonest = MIN(page->soonest, due);
    pages->soonest = MIN(pages->soonest, due);
    pages->lane_of[part] = 1 + (uint32_t)(page - pages->all) * PAGE_ROWS + lane;
}

/* Adds or withdraws a lane from `frame` up to where its section has been rendered. */
static void mix_lane(struct mixer *mixer, const struct section *section, uint32_t route,
                     const struct segment *course, uint64_t frame, bool withdraws)
{
    const struct window window =
        window_between(frame, section->rendered_to, section->layer, withdraws);

    if (window.frames > 0)
        mixer_add_partial(mixer, mixer_open(mixer, window), route, course);
}

/* Takes a part out, and fills its lane with the last one of its list. */
static void remove_part(struct pages *pages, struct mixer *mixer, uint32_t part, uint64_t frame)
{
    const uint32_t place = pages->lane_of[part] - 1, lane = place % PAGE_ROWS;
    struct row_page *page = &pages->all[place / PAGE_ROWS];
    struct section *section = &pages->sections[pages->section_of[place / PAGE_ROWS]];
    const enum motion motion = page->page.motion;
    struct row_page *first = section->lists[page->route][motion];
    const struct segment course = page_get(&page->page, lane, frame, 0);
    const uint32_t last = --first->page.count;

    mix_lane(mixer, section, page->route, &course, frame, true);
    page_copy_lane(&page->page, lane, &first->page, last);
    seat(pages, page, lane, first->part[last], first->due[last]);
    pages->lane_of[part] = 0;
    section->rows[motion]--;
    if (last == 0) {
        section->lists[first->route][motion] = first->next;
        pages->section_of[first - pages->all] = MAX_SECTIONS;
        first->next = pages->spare;
        pages->spare = first;
    }
}

static bool add_part(struct pages *pages, struct mixer *mixer, uint32_t part,
                     const struct row_course *course, uint8_t bits)
{
    const bool is_am = part % ROW_PARTS != 0;
    const struct segment *segment = is_am ? &course->am : &course->sine;
    const uint64_t frame = mixer_end(mixer);
    const enum motion motion = course->corner == NEVER ? STEADY : MOVING;
    struct section *section = choose_section(pages, bits, is_am ? course->layer : 0, frame);
    struct row_page *page = section ? page_with_room(pages, section, course->route, motion) : NULL;

    if (!page)
        return false;

    const uint32_t lane = page->page.count++;
    const uint64_t expiry = frame + lifetime(part / ROW_PARTS, motion, segment->curve != 0);

    page_set(&page->page, lane, segment, frame);
    seat(pages, page, lane, part, is_am ? NEVER : MIN(course->corner, expiry));
    section->rows[motion]++;
    mix_lane(mixer, section, course->route, segment, frame, false);
    return true;
}

bool pages_add(struct pages *pages, struct mixer *mixer, uint32_t row,
               const struct row_course *course)
{
    const uint64_t frames = course->corner - mixer_end(mixer);
    uint8_t bits = LONGEST_WINDOW_BITS;

    while (bits >= LEAST_BITS && (frames < (uint64_t)FEWEST_WINDOWS << bits ||
                                  pitch_misfit(course->sine.step, course->sine.curve, bits)))
        bits--;
    if (bits < LEAST_BITS || course->sine.cubic ||
        !add_part(pages, mixer, row * ROW_PARTS, course, bits))
        return false;
    if (course->layer != 0 && !add_part(pages, mixer, row * ROW_PARTS + 1, course, bits)) {
        remove_part(pages, mixer, row * ROW_PARTS, mixer_end(mixer));
        return false;
    }
    pages->rows++;
    return true;
}

void pages_remove(struct pages *pages, struct mixer *mixer, uint32_t row)
{
    for (uint32_t part = row * ROW_PARTS; part < (row + 1) * ROW_PARTS; part++)
        if (pages->lane_of[part] != 0)
            remove_part(pages, mixer, part, mixer->start);
    pages->rows--;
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
                    rows[count++] = page->part[lane] / ROW_PARTS;
                else
                    page->soonest = MIN(page->soonest, page->due[lane]);
            }
        }
        pages->soonest = MIN(pages->soonest, page->soonest);
    }
    return count;
}

uint32_t pages_work(const struct pages *pages, enum motion motion, uint64_t end)
{
    uint32_t rows = 0;

    for (uint32_t i = 0; i < pages->sections_used; i++)
        if (pages->sections[i].layer == 0 && pages->sections[i].rendered_to < end)
            rows += pages->sections[i].rows[motion];
    return rows;
}

/* Returns where the window that starts on `frame` ends. A few rows gain nothing by going ahead. */
static uint64_t window_end(const struct section *section, uint64_t frame, uint64_t block_end)
{
    const uint64_t size = UINT64_C(1) << section->bits;
    const uint64_t end = frame + size - (frame - section->offset) % size;

    return section_rows(section) < FEWEST_FOR_A_TRANSFORM ? MIN(end, block_end) : end;
}

/* Returns the stripe's first page of a section from `page` on, or at least `used`. */
static uint32_t find_page(const struct pages *pages, uint32_t section, struct index_stripe stripe,
                          uint32_t page)
{
    while (page < pages->used && pages->section_of[page] != section)
        page = index_stripe_next(stripe, page);
    return page;
}

static void render_window(const struct pages *pages, struct mixer *mixer, uint32_t section,
                          struct index_stripe stripe, struct window window)
{
    struct window_sum *sum = mixer_open(mixer, window);

    for (uint32_t i = find_page(pages, section, stripe, stripe.first); i < pages->used;) {
        const struct row_page *page = &pages->all[i];

        i = find_page(pages, section, stripe, index_stripe_next(stripe, i));

        const struct row_page *next = i < pages->used ? &pages->all[i] : page;

        __builtin_prefetch(&next->page.count);
        __builtin_prefetch(&next->route);
        mixer_add_page(mixer, sum, page->route, &page->page, &next->page, window.start);
    }
}

/* Goes through the section's windows for this block, and returns where the last one ends. */
static uint64_t pass_section(const struct pages *pages, struct mixer *mixer, uint32_t index,
                             struct index_stripe stripe, bool renders)
{
    const struct section *section = &pages->sections[index];
    uint64_t frame = section->rendered_to;

    while (section_rows(section) > 0 && frame < mixer_end(mixer)) {
        const uint64_t end = window_end(section, frame, mixer_end(mixer));

        if (renders)
            render_window(pages, mixer, index, stripe,
                          window_between(frame, end, section->layer, false));
        frame = end;
    }
    return frame;
}

void pages_render(const struct pages *pages, struct mixer *mixer, struct index_stripe stripe)
{
    for (uint32_t i = 0; i < pages->sections_used; i++)
        if (pages->sections[i].layer == 0)
            pass_section(pages, mixer, i, stripe, true);
}

void pages_render_last(const struct pages *pages, struct mixer *mixer, uint64_t end)
{
    for (uint32_t i = 0; i < pages->sections_used; i++) {
        const struct section *section = &pages->sections[i];

        for (uint64_t frame = section->rendered_to, next; section_rows(section) > 0 && frame < end;
             frame = next) {
            next = MIN(frame + (UINT64_C(1) << section->bits), end);
            render_window(pages, mixer, i, EVERY_INDEX,
                          window_between(frame, next, section->layer, false));
        }
    }
}

void pages_drop(struct pages *pages)
{
    for (struct row_page *page = pages->all; page < pages->all + pages->used; page++) {
        if (page->page.count > 0) {
            struct section *section = &pages->sections[pages->section_of[page - pages->all]];

            section->lists[page->route][page->page.motion] = NULL;
            section->rows[page->page.motion] = 0;
        }
        for (uint32_t lane = 0; lane < page->page.count; lane++)
            pages->lane_of[page->part[lane]] = 0;
        page->page.count = 0;
    }
    pages->used = pages->rows = 0;
    pages->spare = NULL;
}

void pages_finish(struct pages *pages, struct mixer *mixer)
{
    for (uint32_t i = 0; i < pages->sections_used; i++)
        pages->sections[i].rendered_to =
            pass_section(pages, mixer, i, EVERY_INDEX, pages->sections[i].layer != 0);
}
