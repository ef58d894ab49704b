#include "control/model/maps.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/memory.h"
#include "control/base/text.h"

#define LARGEST_OPERAND 1e6

static const char *const source_names[] = {"velocity", "key", "pressure", "timbre"};
static const char *const mode_names[] = {"set", "add", "times"};

static bool parse_source(const char *word, uint32_t *source, struct error *error)
{
    double number;

    for (uint32_t i = 0; i < COUNT_OF(source_names); i++) {
        *source = CONTROLLERS + i;
        if (text_equals(word, source_names[i]))
            return true;
    }
    if (!text_starts_with(word, "cc") || !text_to_number(word + 2, &number) ||
        !number_check(number, 0, CONTROLLERS - 1, true, error))
        return fail(error, "'%.64s' is not velocity, key, pressure, timbre, or cc0 to cc%d", word,
                    CONTROLLERS - 1);
    *source = (uint32_t)number;
    return true;
}

static enum unit unit_of_ends(const struct map *map)
{
    const enum unit unit = map->field->unit;

    if (map->mode == MAP_TIMES)
        return unit == UNIT_GAIN ? UNIT_GAIN : UNIT_FRACTION;
    return map->mode == MAP_ADD ? unit_of_difference(unit) : unit;
}

/* Reads FROM or TO. A map that sets its key must stay within that key's range. */
static bool parse_end(const struct map *map, const char *word, double *end, struct error *error)
{
    const bool sets = map->mode == MAP_SET;

    if (!word)
        return fail(error, "expected SOURCE [add|times] FROM TO");
    return unit_parse(unit_of_ends(map), word, end, error) &&
           number_check(*end, sets ? map->field->low : -LARGEST_OPERAND,
                        sets ? field_high(map->field) : LARGEST_OPERAND, false, error);
}

static bool parse_map(struct map *map, char *text, struct error *error)
{
    const char *word = text_next_word(&text);

    if (!parse_source(word ? word : "", &map->source, error))
        return false;
    word = text_next_word(&text);
    for (uint32_t i = 0; word && i < COUNT_OF(mode_names); i++) {
        if (text_equals(word, mode_names[i])) {
            map->mode = (enum map_mode)i;
            word = text_next_word(&text);
            break;
        }
    }
    map->from = map->field->low;
    map->to = field_high(map->field);
    if (!word && map->mode == MAP_SET)
        return true;
    return parse_end(map, word, &map->from, error) &&
           parse_end(map, text_next_word(&text), &map->to, error) &&
           (!text_next_word(&text) || fail(error, "too many words; put a comma between two maps"));
}

static bool is_knob(const struct map *map)
{
    return map->source < CONTROLLERS && map->mode == MAP_SET;
}

/* Returns a copy of `maps` without the maps of `field`, or only without its knobs. */
static struct maps without(const struct maps *maps, const struct field *field, bool knobs_only)
{
    struct maps rest = {.count = 0};

    for (size_t i = 0; i < maps->count; i++)
        if (maps->items[i].field != field || (knobs_only && !is_knob(&maps->items[i])))
            rest.items[rest.count++] = maps->items[i];
    return rest;
}

bool maps_assign(struct maps *maps, const struct field *field, const char *text,
                 struct error *error)
{
    struct maps changed = without(maps, field, false);
    char *copy = duplicate_text(text);
    char *rest = text_equals(text, "none") ? NULL : copy;
    bool ok = true;

    while (ok && rest) {
        struct map map = {.field = field};

        ok = parse_map(&map, strsep(&rest, ","), error) &&
             (changed.count < MAX_MAPS || fail(error, "more than %d maps", MAX_MAPS));
        if (ok)
            changed.items[changed.count++] = map;
    }
    free(copy);
    if (ok)
        *maps = changed;
    return ok;
}

bool maps_learn(struct maps *maps, struct map map)
{
    *maps = without(maps, map.field, true);
    if (maps->count == MAX_MAPS)
        return false;
    maps->items[maps->count++] = map;
    return true;
}

char *maps_format(const struct maps *maps, const struct field *field)
{
    struct buffer text = {0};
    char from[NUMBER_SIZE], to[NUMBER_SIZE];

    for (const struct map *map = maps->items; map < maps->items + maps->count; map++) {
        if (map->field != field)
            continue;
        buffer_print(&text, "%s", text.size ? ", " : "");
        if (map->source < CONTROLLERS)
            buffer_print(&text, "cc%u", map->source);
        else
            buffer_print(&text, "%s", source_names[map->source - CONTROLLERS]);
        if (map->mode != MAP_SET)
            buffer_print(&text, " %s", mode_names[map->mode]);
        buffer_print(&text, " %s %s", text_from_number(from, map->from),
                     text_from_number(to, map->to));
    }
    return buffer_take_text(&text);
}

static void apply(const struct map *map, double position, void *values)
{
    const bool geometric =
        map->field->geometric && map->mode != MAP_ADD && map->from > 0 && map->to > 0;
    double value = geometric ? map->from * pow(map->to / map->from, position)
                             : map->from + (map->to - map->from) * position;

    if (map->mode == MAP_ADD)
        value += field_get(map->field, values);
    if (map->mode == MAP_TIMES)
        value *= field_get(map->field, values);
    field_force(map->field, values, value);
}

void maps_turn_knob(const struct maps *maps, uint32_t controller, double position, void *values)
{
    for (const struct map *map = maps->items; map < maps->items + maps->count; map++)
        if (is_knob(map) && map->source == controller)
            apply(map, position, values);
}

void maps_apply(const struct maps *maps, const struct map_sources *sources, void *values)
{
    for (const struct map *map = maps->items; map < maps->items + maps->count; map++)
        if (!is_knob(map))
            apply(map,
                  map->source < CONTROLLERS ? sources->controllers[map->source]
                                            : sources->of_note[map->source - CONTROLLERS],
                  values);
}
