/* Which buses feed which, through the rows that read one and sound into another. Any thread. */
#pragma once

#include "control/base/error.h"
#include "engine/shared/items.h"

/* What a row reads and feeds. Zeroed, it is a plain sine on the outputs. */
struct row_wiring {
    double depth[MOD_KINDS];
    uint8_t source[MOD_KINDS];
    uint8_t bus;    /* the bus that it feeds plus 1, or 0 for the outputs */
    uint16_t table; /* the table's slot plus 1, or 0 for the sine */
};

/* How many rows lead from each bus to each other. In a zeroed struct nothing is connected. */
struct routing {
    int32_t paths[BUSES][BUSES]; /* from, to */
};

/* The names in the order of enum mod_kind, and then NULL. */
extern const char *const mod_kind_names[];

bool mod_kind_parse(const char *name, enum mod_kind *kind, struct error *error);
double mod_depth_limit(enum mod_kind kind);

bool wiring_is_plain(const struct row_wiring *wiring);

/* `count` is 1 to add a row and -1 to take it out. */
void routing_count(struct routing *routing, const struct row_wiring *wiring, int count);

/*
 * Orders the buses so that each comes after those that feed it. If they form a loop, it says which.
 */
bool routing_order(const struct routing *routing, uint8_t order[BUSES], struct error *error);
