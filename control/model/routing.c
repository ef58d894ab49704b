#include "control/model/routing.h"

#include <stdlib.h>

#include "control/base/field.h"
#include "control/base/memory.h"

const char *const mod_kind_names[] = {"am", "fm", "pm", "phase", "sync", NULL};

bool mod_kind_parse(const char *name, enum mod_kind *kind, struct error *error)
{
    static const struct field field = {"kind", FIELD_CHOICE, .choices = mod_kind_names};
    uint32_t index = 0;
    const bool ok = field_parse(&field, &index, name, error);

    *kind = (enum mod_kind)index;
    return ok;
}

double mod_depth_limit(enum mod_kind kind)
{
    return kind == MOD_FM ? 1e6 : 1000;
}

bool wiring_is_plain(const struct row_wiring *wiring)
{
    for (int kind = 0; kind < MOD_KINDS; kind++)
        if (wiring->depth[kind] != 0)
            return false;
    return wiring->bus == 0 && wiring->table == 0;
}

void routing_count(struct routing *routing, const struct row_wiring *wiring, int count)
{
    for (int kind = 0; wiring->bus && kind < MOD_KINDS; kind++)
        if (wiring->depth[kind] != 0)
            routing->paths[wiring->source[kind]][wiring->bus - 1] += count;
}

/* The first bus that feeds this one and is not yet placed, or BUSES. */
static uint8_t waits_for(const struct routing *routing, const bool *placed, uint8_t bus)
{
    uint8_t from = 0;

    while (from < BUSES && (placed[from] || routing->paths[from][bus] == 0))
        from++;
    return from;
}

/* Every bus that is left waits for another, so going back far enough ends up on a loop. */
static bool name_loop(const struct routing *routing, const bool *placed, struct error *error)
{
    uint8_t bus = 0;

    while (placed[bus])
        bus++;
    for (int i = 0; i < BUSES; i++)
        bus = waits_for(routing, placed, bus);

    struct buffer text = {0};
    uint8_t from = bus;

    do {
        from = waits_for(routing, placed, from);
        buffer_print(&text, "%s is fed by bus %u", text.size ? ", which" : "", from);
    } while (from != bus);

    char *path = buffer_take_text(&text);

    error_set(error, "that would be a modulation loop: bus %u%s", bus, path);
    free(path);
    return false;
}

bool routing_order(const struct routing *routing, uint8_t order[BUSES], struct error *error)
{
    bool placed[BUSES] = {false};

    for (size_t count = 0; count < BUSES; count++) {
        uint8_t bus = 0;

        while (bus < BUSES && (placed[bus] || waits_for(routing, placed, bus) < BUSES))
            bus++;
        if (bus == BUSES)
            return name_loop(routing, placed, error);
        placed[bus] = true;
        order[count] = bus;
    }
    return true;
}
