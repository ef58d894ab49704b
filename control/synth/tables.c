#include "control/synth/tables.h"

#include <stdlib.h>

bool tables_have_room(struct table *const *slots, uint32_t slot, size_t length, struct error *error)
{
    for (uint32_t i = 0; i < TABLE_SLOTS; i++)
        length += slots[i] && i != slot ? slots[i]->length : 0;
    return length <= MAX_TABLE_TOTAL ||
           fail(error, "all tables together would be past the limit of %d samples",
                MAX_TABLE_TOTAL);
}

static void send(struct engine_link *link, uint32_t slot, const struct table *table, double seconds)
{
    const struct op op = {OP_TABLE, slot, 1, .frames = link_frames(link, seconds)};

    *(const struct table **)link_add(link, op, sizeof(struct table *)) = table;
}

void tables_set(struct tables *tables, struct engine_link *link, uint32_t slot, struct table *table,
                double seconds)
{
    send(link, slot, table, seconds);
    link_charge(link, table->length / 64); /* bounds the memory that waits to be freed */
    if (tables->formers[slot])
        link_retire(link, free, tables->formers[slot]);
    tables->formers[slot] = tables->slots[slot] ? tables->slots[slot] : tables->emptied[slot];
    tables->emptied[slot] = NULL;
    tables->slots[slot] = table;
}

void tables_replace(struct tables *tables, struct engine_link *link, struct table *const *slots,
                    double seconds)
{
    for (uint32_t slot = 0; slot < TABLE_SLOTS; slot++) {
        if (slots[slot]) {
            tables_set(tables, link, slot, table_copy(slots[slot]), seconds);
        } else if (tables->slots[slot]) {
            tables->emptied[slot] = tables->slots[slot];
            tables->slots[slot] = NULL;
        }
    }
}

void tables_resend(const struct tables *tables, struct engine_link *link)
{
    for (uint32_t slot = 0; slot < TABLE_SLOTS; slot++)
        if (tables->slots[slot])
            send(link, slot, tables->slots[slot], 0);
}

void tables_free(struct tables *tables)
{
    for (size_t slot = 0; slot < TABLE_SLOTS; slot++) {
        free(tables->slots[slot]);
        free(tables->emptied[slot]);
        free(tables->formers[slot]);
    }
}
