#include "control/model/patch/routes.h"

#include <string.h>

#define AT(member) offsetof(struct patch_values, member)

/* The keys that reach the engine as a pitch or a playhead. A route moves them by an offset. */
static const struct {
    size_t offset;
    enum voice_parameter target;
} offset_keys[] = {
    {AT(transpose), VOICE_TRANSPOSE},         {AT(transport.position), VOICE_TRACK_POSITION},
    {AT(transport.speed), VOICE_TRACK_SPEED}, {AT(transport.loop_start), VOICE_LOOP_START},
    {AT(transport.loop_end), VOICE_LOOP_END},
};

/* Any other key that is not a parameter of the voice is read when a note starts. */
static const struct {
    size_t offset, size;
    enum key_reach reach;
} other_keys[] = {
    {AT(cycle), 1, REACH_NONE},
    {AT(mode), 1, REACH_NONE},
    {AT(release), 1, REACH_RELEASE},
    {AT(velocity), 1, REACH_EVENTS},
    {AT(pressure), 1, REACH_EVENTS},
    {AT(timbre), 1, REACH_EVENTS},
    {AT(wheel), 1, REACH_EVENTS},
    {AT(filter), 1, REACH_SWITCHED},
    {AT(transport.loop), 1, REACH_SWITCHED},
    {AT(lfo_shapes), sizeof(uint32_t[LFOS]), REACH_SWITCHED},
    {AT(lfo_triggers), sizeof(uint32_t[LFOS]), REACH_SWITCHED},
};

enum voice_parameter key_target(const struct field *field)
{
    const size_t parameter = (field->offset - AT(engine)) / sizeof(double);

    if (parameter < VOICE_PARAMETERS)
        return (enum voice_parameter)parameter;
    for (size_t i = 0; i < COUNT_OF(offset_keys); i++)
        if (field->offset == offset_keys[i].offset)
            return offset_keys[i].target;
    return NO_TARGET;
}

enum key_reach key_reach(const struct field *field)
{
    for (size_t i = 0; i < COUNT_OF(other_keys); i++)
        if (field->offset - other_keys[i].offset < other_keys[i].size)
            return other_keys[i].reach;
    return key_target(field) == NO_TARGET ? REACH_START : REACH_ALWAYS;
}

void routes_clear(struct route_list *routes)
{
    routes->count = 0;
    for (size_t i = 0; i < LFOS; i++)
        routes->steps[i] = NULL;
}

void routes_take_steps(struct route_list *routes, const struct patch *patch)
{
    for (size_t i = 0; i < LFOS; i++)
        if (patch->steps[i].count > 0)
            routes->steps[i] = &patch->steps[i];
}

void routes_add(struct route_list *routes, const struct map *map, struct patch_values *values)
{
    const struct field *field = map->field;
    const bool is_geometric = map_is_geometric(map);
    const struct mod_route route = {
        .modulator = map->source - SOURCE_MODULATOR,
        .target = key_target(field),
        .mode = map->mode,
        .is_geometric = is_geometric,
        .from = map->from,
        .span = is_geometric ? log2(map->to) - log2(map->from) : map->to - map->from,
        .base = map->mode == MAP_SET ? 0 : field_get(field, values),
        .scale = 1,
        .low = field->low,
        .high = field->high,
    };

    if (map->mode == MAP_SET) {
        /* A gain of 0 would make the note count as silent when its key is struck again. */
        const double rest = route.modulator < LFOS || route.target == VOICE_GAIN ? 0.5 : 0;

        routes_drop(routes, route.target);
        field_force(field, values, mod_route_output(&route, rest));
    }
    routes->items[routes->count++] = route;
}

static void follow_last(struct mod_route *routes, size_t count, enum voice_parameter target,
                        double scale, double offset, struct range range)
{
    while (count > 0 && routes[count - 1].target != target)
        count--;
    if (count == 0)
        return;

    struct mod_route *route = &routes[count - 1];
    const double ends[] = {route->low * scale + offset, route->high * scale + offset};

    route->scale *= scale;
    route->offset = route->offset * scale + offset;
    route->low = CLAMP(fmin(ends[0], ends[1]), range.low, range.high);
    route->high = CLAMP(fmax(ends[0], ends[1]), range.low, range.high);
}

void routes_follow(struct route_list *routes, enum voice_parameter target, double scale,
                   double offset, struct range range)
{
    follow_last(routes->items, routes->count, target, scale, offset, range);
}

void routes_drop(struct route_list *routes, enum voice_parameter target)
{
    size_t kept = 0;

    for (size_t i = 0; i < routes->count; i++)
        if (routes->items[i].target != target)
            routes->items[kept++] = routes->items[i];
    routes->count = kept;
}

/* Returns the modulator that a parameter belongs to, or MODULATORS. */
static uint32_t owner_of(enum voice_parameter parameter)
{
    if (parameter >= VOICE_ENVELOPES)
        return LFOS + (uint32_t)(parameter - VOICE_ENVELOPES) / ENVELOPE_PARAMETERS;
    return parameter >= VOICE_LFOS ? (uint32_t)(parameter - VOICE_LFOS) / LFO_PARAMETERS
                                   : MODULATORS;
}

/* Appends the routes to a modulator's parameters, or with MODULATORS those to all others. */
static void append_routes(struct mod_table *table, struct mod_route *sorted,
                          const struct route_list *routes, uint32_t owner)
{
    const uint32_t first = table->route_count;

    for (const struct mod_route *route = routes->items; route < routes->items + routes->count;
         route++) {
        if (owner_of(route->target) != owner)
            continue;

        uint32_t at = table->route_count++;

        for (; at > first && sorted[at - 1].target > route->target; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = *route;
    }
}

/* The first LFO always runs, for the sake of its fixed routes. */
static void arrange_stages(struct mod_table *table, struct mod_route *sorted,
                           const struct route_list *routes)
{
    uint32_t waiting = 1, movers[MODULATORS + 1] = {0}; /* a bit for each modulator */

    for (size_t i = 0; i < routes->count; i++) {
        waiting |= 1U << routes->items[i].modulator;
        movers[owner_of(routes->items[i].target)] |= 1U << routes->items[i].modulator;
    }
    while (waiting != 0) {
        uint32_t next = (uint32_t)__builtin_ctz(waiting); /* where a circle is broken */

        for (uint32_t m = MODULATORS; m-- > 0;)
            if (waiting >> m & 1 && (movers[m] & waiting & ~(1U << m)) == 0)
                next = m;
        waiting &= ~(1U << next);
        append_routes(table, sorted, routes, next);
        table->stages[table->stage_count++] = (struct mod_stage){next, table->route_count};
    }
    append_routes(table, sorted, routes, MODULATORS);
}

static bool moves(const struct mod_table *table, size_t target)
{
    for (uint32_t i = 0; i < table->route_count; i++)
        if (table->routes[i].target == target)
            return true;
    return false;
}

static void fill_form(struct mod_table *table, uint32_t lfo, const struct step_list *steps,
                      const struct patch_values *values)
{
    struct lfo_form *form = &table->lfos[lfo];

    form->beats = values->engine[VOICE_OF_LFO(lfo, LFO_BEATS)];
    form->shape = (enum lfo_shape)values->lfo_shapes[lfo];
    form->trigger = (enum lfo_trigger)values->lfo_triggers[lfo];
    form->rate_moves = moves(table, VOICE_OF_LFO(lfo, LFO_RATE));
    form->beats_move = moves(table, VOICE_OF_LFO(lfo, LFO_BEATS));
    if (steps) {
        form->step_count = steps->count;
        memcpy(form->steps, steps->values, sizeof form->steps);
    }
    table->follows_clock |= form->beats > 0 || form->beats_move;
}

static bool is_plain(const struct route_list *routes, const struct patch_values *values)
{
    return routes->count == 0 && values->lfo_shapes[0] == LFO_SINE &&
           values->lfo_triggers[0] == TRIGGER_NOTE &&
           values->engine[VOICE_OF_LFO(0, LFO_BEATS)] == 0 &&
           values->engine[VOICE_OF_LFO(0, LFO_PHASE)] == 0;
}

struct mod_table *mod_table_build(const struct route_list *routes,
                                  const struct patch_values *values, double gain, double duration)
{
    if (is_plain(routes, values))
        return NULL;

    struct mod_table *table = allocate(1, sizeof *table + routes->count * sizeof *table->routes);
    struct mod_route *sorted = (struct mod_route *)(table + 1);

    table->routes = sorted;
    arrange_stages(table, sorted, routes);
    follow_last(sorted, table->route_count, VOICE_GAIN, gain, 0,
                (struct range){-LARGEST_GAIN, LARGEST_GAIN});
    for (size_t i = 0; i < COUNT_OF(offset_keys); i++) {
        const enum voice_parameter target = offset_keys[i].target;
        const double sent = *(const double *)((const char *)values + offset_keys[i].offset);
        const bool is_time = target != VOICE_TRANSPOSE && target != VOICE_TRACK_SPEED;

        follow_last(sorted, table->route_count, target, 1, is_time ? -fmin(sent, duration) : -sent,
                    ANY_RANGE);
    }
    for (uint32_t s = 0; s < table->stage_count; s++) {
        const uint32_t modulator = table->stages[s].modulator;

        if (modulator < LFOS)
            fill_form(table, modulator, routes->steps[modulator], values);
    }
    table->moves_pitch = moves(table, VOICE_TRANSPOSE) || moves(table, VOICE_VIBRATO_DEPTH) ||
                         moves(table, VOICE_VIBRATO_RATE) || moves(table, VOICE_VIBRATO_DELAY);
    table->moves_unison =
        moves(table, VOICE_PAN) || moves(table, VOICE_SPREAD) || moves(table, VOICE_DETUNE);
    return table;
}

/* A table starts as zeros and is filled member by member, so its padding compares equal too. */
bool mod_tables_are_equal(const struct mod_table *a, const struct mod_table *b)
{
    if (!a || !b)
        return a == b;
    return memcmp((const char *)a, (const char *)b, offsetof(struct mod_table, routes)) == 0 &&
           memcmp((const char *)a->routes, (const char *)b->routes,
                  a->route_count * sizeof *a->routes) == 0;
}

bool mod_table_runs_free(const struct mod_table *table)
{
    for (size_t i = 0; table && i < LFOS; i++)
        if (table->lfos[i].trigger == TRIGGER_FREE &&
            (table->lfos[i].beats == 0 || table->lfos[i].beats_move))
            return true;
    return false;
}

/* A route is monotonic in its value and in its position, so its extremes lie at the corners. */
double mod_table_highest(const struct mod_table *table, enum voice_parameter target,
                         double unrouted)
{
    struct range range = {unrouted, unrouted};

    for (uint32_t i = 0; table && i < table->route_count; i++) {
        const struct mod_route *route = &table->routes[i];

        if (route->target != target)
            continue;

        const bool is_first = i == 0 || route[-1].target != target;
        const struct range before = is_first ? (struct range){route->base, route->base} : range;

        range = (struct range){INFINITY, -INFINITY};
        for (int corner = 0; corner < 4; corner++) {
            const double value =
                mod_route_apply(route, corner < 2 ? before.low : before.high, corner % 2);

            range = (struct range){fmin(range.low, value), fmax(range.high, value)};
        }
    }
    return range.high;
}
