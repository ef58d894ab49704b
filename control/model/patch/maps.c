#include "control/model/patch/maps.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/memory.h"
#include "control/base/text.h"
#include "control/model/patch/routes.h"

#define LARGEST_OPERAND 1e6
#define KNOB_STEP (1.0 / 127)

static const char *const source_names[] = {
    "velocity", "key",  "pressure", "timbre", "bend",      "release_velocity", "random",
    "lfo",      "lfo2", "lfo3",     "lfo4",   "envelope2", "envelope3"};
static const char *const mode_names[] = {"set", "add", "times"};
static const char *const kind_names[] = {"absolute", "pickup", "relative", "relative64"};

_Static_assert(COUNT_OF(source_names) == SOURCE_NRPN - CONTROLLERS, "every source needs a name");

bool knob_kind_parse(const char *word, enum knob_kind *kind, struct error *error)
{
    for (uint32_t i = 0; i < COUNT_OF(kind_names); i++) {
        if (text_equals(word, kind_names[i])) {
            *kind = (enum knob_kind)i;
            return true;
        }
    }
    return fail(error, "'%.64s' is not pickup, relative or relative64", word);
}

const char *knob_kind_name(enum knob_kind kind)
{
    return kind_names[kind];
}

static bool is_knob(const struct map *map)
{
    return (map->source < CONTROLLERS || map->source >= SOURCE_NRPN) && map->mode == MAP_SET;
}

static bool parse_source(const char *word, uint32_t *source, struct error *error)
{
    double number;

    for (uint32_t i = 0; i < COUNT_OF(source_names); i++) {
        *source = CONTROLLERS + i;
        if (text_equals(word, source_names[i]))
            return true;
    }

    if (text_equals(word, "input"))
        return fail(error, "input cannot be a source yet, since the daemon has no audio inputs");

    const bool is_nrpn = text_starts_with(word, "nrpn");

    if ((!is_nrpn && !text_starts_with(word, "cc")) ||
        !text_to_number(word + (is_nrpn ? 4 : 2), &number) ||
        !number_check(number, 0, is_nrpn ? NRPNS - 1 : CONTROLLERS - 1, true, error))
        return fail(
            error,
            "'%.64s' is not velocity, key, pressure, timbre, or cc0 to cc%d, or nrpn0 to "
            "nrpn%d, or bend, release_velocity, random, lfo, lfo2 to lfo4, envelope2 or envelope3",
            word, CONTROLLERS - 1, NRPNS - 1);
    *source = (uint32_t)number + (is_nrpn ? SOURCE_NRPN : 0);
    return true;
}

static bool is_newer_source(uint32_t source)
{
    return source >= SOURCE_BEND && source < SOURCE_NRPN;
}

int map_version(const struct map *map)
{
    return is_newer_source(map->source) ? 3 : MAX(map->field->version, 1);
}

/* The sources of the first release are accepted on every key, as they were there. */
static bool check_reach(const struct map *map, struct error *error)
{
    const enum key_reach reach = key_reach(map->field);
    const char *cause = NULL;

    if (!is_newer_source(map->source))
        return true;
    if (reach == REACH_NONE)
        cause = "it is read before there is a note";
    else if (reach == REACH_START && (map_is_route(map) || map->source == SOURCE_RELEASE_VELOCITY))
        cause = "it is read only when a note starts; velocity, key and random can set it";
    else if (reach == REACH_EVENTS && map_is_route(map))
        cause = "it is read only when a key or a controller moves; map the key that it acts on";
    else if (reach == REACH_RELEASE && map_is_route(map))
        cause = "it is fixed when the key goes up; release_velocity and random can set it";
    else if (reach == REACH_SWITCHED && map_is_route(map))
        cause = "it is a choice, and an LFO or an envelope can move only a number";
    return !cause || fail(error, "%s cannot move %s: %s", source_names[map->source - CONTROLLERS],
                          map->field->key, cause);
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

/* Returns the next word that is not a kind of knob. Such a word may stand anywhere in a map. */
static const char *next_word(struct map *map, char **text)
{
    const char *word = text_next_word(text);
    struct error unused;

    if (word && map->kind == KNOB_ABSOLUTE && knob_kind_parse(word, &map->kind, &unused))
        word = text_next_word(text);
    return word;
}

static bool parse_map(struct map *map, char *text, struct error *error)
{
    const char *word = text_next_word(&text);

    if (!parse_source(word ? word : "", &map->source, error) || !check_reach(map, error))
        return false;
    word = next_word(map, &text);
    for (uint32_t i = 0; word && i < COUNT_OF(mode_names); i++) {
        if (text_equals(word, mode_names[i])) {
            map->mode = (enum map_mode)i;
            word = next_word(map, &text);
            break;
        }
    }
    map->from = map->field->low;
    map->to = field_high(map->field);
    if ((word || map->mode != MAP_SET) && !(parse_end(map, word, &map->from, error) &&
                                            parse_end(map, text_next_word(&text), &map->to, error)))
        return false;
    if (next_word(map, &text))
        return fail(error, "too many words; put a comma between two maps");
    return map->kind == KNOB_ABSOLUTE || is_knob(map) ||
           fail(error, "%s is only for a controller that sets its key", kind_names[map->kind]);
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
        else if (map->source >= SOURCE_NRPN)
            buffer_print(&text, "nrpn%u", map->source - SOURCE_NRPN);
        else
            buffer_print(&text, "%s", source_names[map->source - CONTROLLERS]);
        if (map->mode != MAP_SET)
            buffer_print(&text, " %s", mode_names[map->mode]);
        buffer_print(&text, " %s %s", text_from_number(from, map->from),
                     text_from_number(to, map->to));
        if (map->kind != KNOB_ABSOLUTE)
            buffer_print(&text, " %s", kind_names[map->kind]);
    }
    return buffer_take_text(&text);
}

const struct map *maps_find(const struct maps *maps, uint32_t source)
{
    for (const struct map *map = maps->items; map < maps->items + maps->count; map++)
        if (map->source == source)
            return map;
    return NULL;
}

double nrpn_position(const struct nrpn_positions *nrpns, uint32_t source)
{
    for (size_t i = 0; i < nrpns->count; i++)
        if (nrpns->items[i].source == source)
            return nrpns->items[i].position;
    return NAN;
}

void nrpn_store(struct nrpn_positions *nrpns, const struct maps *maps, uint32_t source,
                double position)
{
    size_t at = 0;

    while (at < nrpns->count && nrpns->items[at].source != source)
        at++;
    for (size_t i = 0; at == MAX_MAPS && i < MAX_MAPS; i++)
        if (!maps_find(maps, nrpns->items[i].source))
            at = i;
    if (at == MAX_MAPS)
        return;
    nrpns->items[at].source = source;
    nrpns->items[at].position = position;
    nrpns->count = MAX(nrpns->count, at + 1);
}

bool map_is_geometric(const struct map *map)
{
    return map->field->curve == CURVE_GEOMETRIC && map->mode != MAP_ADD && map->from > 0 &&
           map->to > 0;
}

static double output_at(const struct map *map, double position)
{
    return map_is_geometric(map) ? map->from * pow(map->to / map->from, position)
                                 : map->from + (map->to - map->from) * position;
}

/* Returns the position, from 0 to 1, at which the map's output is nearest to `value`. */
static double position_of(const struct map *map, double value)
{
    const double position = map_is_geometric(map)
                                ? log(value / map->from) / log(map->to / map->from)
                                : (value - map->from) / (map->to - map->from);

    return fmin(fmax(position, 0), 1);
}

/* Whether a knob has come to the key's value, or has passed it since its last message. */
static bool picks_up(const struct map *map, struct knob_move move, double value)
{
    const double rounding =
        map->field->type == FIELD_NUMBER ? 0 : 0.5 / fmax(fabs(map->to - map->from), 0.5);
    const double margin = KNOB_STEP + rounding;
    const double position = position_of(map, value);

    return position >= fmin(move.previous, move.position) - margin &&
           position <= fmax(move.previous, move.position) + margin;
}

/* Encoders send larger numbers when they are turned fast. */
static int encoder_steps(enum knob_kind kind, int byte)
{
    if (byte <= 0)
        return 0;
    if (kind == KNOB_RELATIVE_64)
        return byte - 64;
    if (byte < 64)
        return byte;
    return byte < 96 ? 64 - byte : byte - 128;
}

/* A step is 1/127 of the map's range, but at least 1 for a whole number or a choice. */
static double stepped(const struct map *map, double value, int steps)
{
    const double step = map->field->type == FIELD_NUMBER
                            ? KNOB_STEP
                            : fmax(KNOB_STEP, 1 / fmax(fabs(map->to - map->from), 1));

    return output_at(map, CLAMP(position_of(map, value) + steps * step, 0, 1));
}

double map_turned(const struct map *map, struct knob_move move, double value)
{
    if (!is_knob(map))
        return NAN;

    const bool is_encoder = map->kind >= KNOB_RELATIVE;
    const int steps = move.steps + (is_encoder ? encoder_steps(map->kind, move.byte) : 0);

    if (steps != 0)
        return stepped(map, value, steps);
    if (map->kind == KNOB_ABSOLUTE || (!is_encoder && picks_up(map, move, value)))
        return output_at(map, move.position);
    return NAN;
}

static double source_position(const struct map_sources *sources, uint32_t source)
{
    if (source >= SOURCE_NRPN)
        return fmax(nrpn_position(sources->nrpns, source), 0);
    return source < CONTROLLERS ? sources->controllers[source]
                                : sources->of_note[source - CONTROLLERS];
}

/* This is SplitMix64's step. */
static uint64_t stir(uint64_t hash, uint64_t word)
{
    hash = (hash ^ word) + UINT64_C(0x9E3779B97F4A7C15);
    hash = (hash ^ hash >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    hash = (hash ^ hash >> 27) * UINT64_C(0x94D049BB133111EB);
    return hash ^ hash >> 31;
}

/* It goes by the key's name and the map's place among that key's, which a saved patch keeps. */
static double random_position(const struct maps *maps, const struct map *map, uint64_t seed)
{
    for (const char *letter = map->field->key; *letter; letter++)
        seed = stir(seed, (uint8_t)*letter);
    for (const struct map *earlier = maps->items; earlier < map; earlier++)
        if (earlier->field == map->field && earlier->source == SOURCE_RANDOM)
            seed = stir(seed, 0);
    return (double)(seed >> 11) * 0x1p-53;
}

/* Changes a key by a map's output, as a scale and an offset that follow any routes to that key. */
static void apply_output(const struct map *map, double output, struct patch_values *values,
                         struct route_list *routes)
{
    const struct field *field = map->field;

    if (map->mode == MAP_SET) {
        routes_drop(routes, key_target(field));
    } else {
        const bool adds = map->mode == MAP_ADD;

        routes_follow(routes, key_target(field), adds ? 1 : output, adds ? output : 0,
                      (struct range){field->low, field_high(field)});
        output = adds ? output + field_get(field, values) : output * field_get(field, values);
    }
    field_force(field, values, output);
}

void maps_apply(const struct maps *maps, const struct map_sources *sources, uint32_t path,
                struct patch_values *values, struct route_list *routes)
{
    for (const struct map *map = maps->items; map < maps->items + maps->count; map++) {
        if (map_is_route(map)) {
            routes_add(routes, map, values);
        } else if (!is_knob(map)) {
            const double position =
                map->source == SOURCE_RANDOM
                    ? random_position(maps, map, stir(stir(sources->seed, 0), path))
                    : source_position(sources, map->source);

            apply_output(map, output_at(map, position), values, routes);
        }
    }
}
