/*
 * The rows that sound and do not change, packed into kernel pages by route. Audio thread.
 *
 * A page is a cache of its rows and is not written while it plays. Each is read again from the
 * exact accumulators before it reaches PAGE_MAX_AGE.
 */
#pragma once

#include "engine/row.h"

struct steady_page {
    struct page page;
    uint64_t born; /* the frame of age 0 */
    uint32_t route;
    uint32_t row[PAGE_ROWS];  /* per lane */
    struct steady_page *next; /* of this route, or among the spare pages */
};

struct steady {
    const struct phase_design *design;
    const struct row *rows;
    uint32_t *lane_of;                      /* per row: page * PAGE_ROWS + lane */
    struct steady_page *pages;              /* enough for any sharing out of the rows */
    uint32_t pages_used;                    /* from here on they have never been touched */
    struct steady_page *spare;              /* used before and free again */
    struct steady_page *routes[MAX_ROUTES]; /* only the first page of a route has free lanes */
    uint32_t count;                         /* rows in all pages */
};

/* The row must be settled and sounding, and must not change until it is removed. */
REALTIME void steady_add(struct steady *steady, uint32_t row);
REALTIME void steady_remove(struct steady *steady, uint32_t row);

/* The row that is cheapest to remove, of a set that is not empty. */
REALTIME uint32_t steady_last(const struct steady *steady);

REALTIME void steady_render(struct steady *steady, struct mixer *mixer);
