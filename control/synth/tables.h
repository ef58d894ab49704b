/* The table slots, as the control thread keeps them. */
#pragma once

#include "control/model/table.h"
#include "control/synth/engine_link.h"

enum {
    MAX_TABLE_TOTAL = 1 << 23, /* samples in all slots */
};

/* In a zeroed struct all slots are empty. */
struct tables {
    struct table *slots[TABLE_SLOTS];
    struct table *emptied[TABLE_SLOTS]; /* rows that are fading out may still read these */
    struct table *formers[TABLE_SLOTS]; /* the engine may still be fading from these */
};

/* Checks that the tables would stay within MAX_TABLE_TOTAL if `slot` had `length` samples. */
bool tables_have_room(struct table *const *slots, uint32_t slot, size_t length,
                      struct error *error);

/* Takes the table over. Rows that read the slot cross over to it in `seconds`. */
void tables_set(struct tables *tables, struct engine_link *link, uint32_t slot, struct table *table,
                double seconds);

/* Sets every slot to a copy of one of these, or empties it. Rows that read it must be cleared. */
void tables_replace(struct tables *tables, struct engine_link *link, struct table *const *slots,
                    double seconds);

/* Sends all tables to a new engine. */
void tables_resend(const struct tables *tables, struct engine_link *link);

void tables_free(struct tables *tables);
