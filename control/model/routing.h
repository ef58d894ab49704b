/* Which buses feed which, through the rows that read one and sound into another. Any thread. */
#pragma once

#include "control/base/error.h"
#include "engine/shared/items.h"

/* What a row reads and feeds. Zeroed, it is a plain sine on the outputs. */
struct row_wiring {
    double depth[MOD_KINDS];
    uint8_t source[MOD_KINDS];
    uint8_t bus;    /* plus 1; 0 for the outputs */
    uint16_t table; /* plus 1; 0 for the sine */
};

/* Zeroed, nothing is connected. */
struct routing {
    int32_t paths[BUSES][BUSES]; /* from, to */
};

/* By enum mod_kind, then NULL. */
extern const char *const mod_kind_names[];

bool mod_kind_parse(const char *name, enum mod_kind *kind, struct error *error);
double mod_depth_limit(enum mod_kind kind);

bool wiring_is_plain(const struct row_wiring *wiring);

/* `count` is 1 to add a row and -1 to take it out. */
void routing_count(struct routing *routing, const struct row_wiring *wiring, int count);

/* Puts each bus after those that feed it, or names a loop. */
bool routing_order(const struct routing *routing, uint8_t order[BUSES], struct error *error);
