/*
 * The rows that will hold their course for a while, packed into kernel pages by route and motion.
 * Audio thread.
 *
 * A page is a cache of its rows and is not written while it plays. A row is due to leave when one
 * of its ramps ends, and in any case before the page's rounded steps could stray from its exact
 * accumulator.
 */
#pragma once

#include "engine/mix/mixer.h"
#include "engine/shared/index_stripe.h"

struct row_page {
    struct page page;
    uint32_t route;
    uint64_t soonest;      /* no later than the least of `due` */
    struct row_page *next; /* the next of this route and motion, or the next spare page */
    uint64_t due[PAGE_ROWS];
    uint32_t row[PAGE_ROWS];
};

struct pages {
    uint32_t *lane_of;                          /* per row: page * PAGE_ROWS + lane */
    struct row_page *all;                       /* enough for any mix of routes and motions */
    uint32_t used;                              /* pages from here on have never been used */
    struct row_page *spare;                     /* a list of the pages that are free again */
    struct row_page *open[MAX_ROUTES][MOTIONS]; /* in each list only the first has free lanes */
    uint32_t rows[MOTIONS];
    uint64_t soonest;
};

static inline uint32_t pages_rows(const struct pages *pages)
{
    return pages->rows[STEADY] + pages->rows[MOVING];
}

/* Pages a row that sounds as `segment` from `frame` to `corner`. segment_fits_page() must hold. */
REALTIME void pages_add(struct pages *pages, uint32_t row, uint32_t route,
                        const struct segment *segment, uint64_t frame, uint64_t corner);
REALTIME void pages_remove(struct pages *pages, uint32_t row);

/* Lists the rows that are due before the frame `end`, which the caller must then remove. */
REALTIME uint32_t pages_list_due(struct pages *pages, uint64_t end, uint32_t *rows);

/* Different stripes may be rendered at the same time, into different mixers. */
REALTIME void pages_render(const struct pages *pages, struct mixer *mixer,
                           struct index_stripe stripe);
