/*
 * The rows that will hold their course for a while, packed into kernel pages. Audio thread.
 *
 * A page is a cache of its rows and is not written while it plays. A row is due to leave when one
 * of its ramps ends, and in any case before the page's rounded steps could stray from its exact
 * accumulator.
 *
 * Pages belong to sections. All rows of a section are rendered in the same windows, ahead of the
 * block, and a row goes to a section with the longest windows that it allows. A large bank has
 * several such sections, whose windows start at different times, so that short periods share the
 * work evenly. A row that enters is rendered up to where its section is, and what is ahead of a row
 * that leaves is withdrawn.
 *
 * A row with AM has two parts, each with a lane: its plain sine, and that sine times the depth in
 * the layer that the mixer multiplies by the bus.
 */
#pragma once

#include "engine/mix/mixer.h"
#include "engine/shared/index_stripe.h"

enum {
    MAX_SECTIONS = 64,
    ROW_PARTS = 2,
    FEWEST_PAGED_FRAMES = 3 * BLOCK_FRAMES, /* a shorter stay costs more than it saves */
};

struct row_page {
    struct page page;
    uint32_t route;
    uint64_t soonest;      /* no later than the least of `due` */
    struct row_page *next; /* the next of this section, route and motion, or the next spare page */
    uint64_t due[PAGE_ROWS];
    uint32_t part[PAGE_ROWS]; /* the row's number times ROW_PARTS, plus 1 for its AM part */
};

struct section {
    uint64_t rendered_to;
    uint32_t rows[MOTIONS];
    uint32_t offset; /* its windows start this many frames after the multiples of their size */
    uint8_t bits;    /* the size of its windows */
    uint8_t layer;
    struct row_page *(*lists)[MOTIONS]; /* per route; in each list only the first has free lanes */
};

struct pages {
    uint32_t *lane_of; /* per part: 1 + page * PAGE_ROWS + lane, or 0 if it has no lane */
    struct row_page *all;
    uint8_t *section_of;    /* per page; MAX_SECTIONS for a spare one */
    uint32_t capacity;      /* of `all` */
    uint32_t used;          /* pages from here on are empty, and in no list */
    struct row_page *spare; /* a list of the pages that are free again */
    struct section sections[MAX_SECTIONS];
    uint32_t sections_used; /* sections from here on have never been used */
    uint32_t section_rows;  /* a section that has this many rows is full */
    uint32_t rows;
    uint64_t soonest;
};

/* How a row sounds from the end of the mixer's block until its next corner. */
struct row_course {
    struct segment sine;
    uint32_t route;
    uint64_t corner; /* NEVER for a steady row */
    uint8_t layer;   /* that of its AM part, or 0 if it has none */
    struct segment am;
};

/* Returns false if the course does not suit a page or there is no room. Call it after rendering. */
REALTIME bool pages_add(struct pages *pages, struct mixer *mixer, uint32_t row,
                        const struct row_course *course);

/* Takes a row out, as from the start of the mixer's block. Call it before rendering. */
REALTIME void pages_remove(struct pages *pages, struct mixer *mixer, uint32_t row);

/* Lists the rows that are due before the frame `end`, which the caller must then remove. */
REALTIME uint32_t pages_list_due(struct pages *pages, uint64_t end, uint32_t *rows);

/* Returns how many plain lanes of a motion have to be rendered for a block that ends on `end`. */
REALTIME uint32_t pages_work(const struct pages *pages, enum motion motion, uint64_t end);

/*
 * Renders the plain parts to the end of the mixer's block or beyond. Different stripes of the pages
 * may be rendered at the same time, into different mixers.
 */
REALTIME void pages_render(const struct pages *pages, struct mixer *mixer,
                           struct index_stripe stripe);

/*
 * These two take all rows out without withdrawing them. The first renders them at least up to
 * `end`, and the caller fades that sum out.
 */
REALTIME void pages_render_last(const struct pages *pages, struct mixer *mixer, uint64_t end);
REALTIME void pages_drop(struct pages *pages);

/* Once all stripes have been rendered, renders the AM parts and moves the sections on. */
REALTIME void pages_finish(struct pages *pages, struct mixer *mixer);
