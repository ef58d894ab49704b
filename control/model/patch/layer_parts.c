/* Which parts of a layered patch a key plays, and with what values. */
#include <math.h>

#include "control/model/patch/routes.h"

#define MOST_SEMITONES 192 /* of all transpositions together */

/* NOLINTBEGIN(misc-no-recursion): layers are never deeper than DEEPEST_LAYER */

size_t layers_count(const struct patch *patch)
{
    size_t count = patch ? patch->layers.count : 0;

    for (size_t i = count; i-- > 0;)
        count += layers_count(patch->layers.items[i].file.patch);
    return count;
}

/* `inside` is the distance from a border. Two layers that share one keep their power in the fade.
 */
static double fade_in(double inside, double fade)
{
    if (fade == 0)
        return inside > 0;
    return sin(TAU / 4 * CLAMP(inside / fade + 0.5, 0, 1));
}

/* Borders lie halfway between whole numbers, and there is none at either end of the scale. */
static double weigh(double value, double low, double high, double fade, double lowest)
{
    const double past_border = 1e-9; /* a value that lies on a border goes to the layer above */

    return (low > lowest ? fade_in(value + past_border - (low - 0.5), fade) : 1) *
           (high < 127 ? fade_in(high + 0.5 - (value + past_border), fade) : 1);
}

static size_t add_parts(struct part outer, uint32_t depth, double key, double velocity,
                        struct part *parts, size_t count)
{
    if (outer.patch->layers.count == 0 && count < MAX_LAYERS)
        parts[count++] = outer;
    for (size_t i = 0; i < outer.patch->layers.count; i++) {
        const struct layer *layer = &outer.patch->layers.items[i];
        const struct layer_values *own = &layer->values;
        const double weight =
            weigh(key, own->low_key, own->high_key, own->key_fade, 0) *
            weigh(127 * velocity, own->low_velocity, own->high_velocity, own->velocity_fade, 1);
        const struct part part = {outer.path | layer->number << 8 * depth,
                                  own->choke ? own->choke : outer.choke, outer.weight * weight,
                                  layer->file.patch};

        if (part.patch && weight > 1e-6)
            count = add_parts(part, depth + 1, key, velocity, parts, count);
    }
    return count;
}

size_t parts_at(const struct patch *patch, double key, double velocity,
                struct part parts[MAX_LAYERS])
{
    return add_parts((struct part){.weight = 1, .patch = patch}, 0, key, velocity, parts, 0);
}

bool layers_combine(const struct field *field)
{
    return field->offset == offsetof(struct patch_values, engine[VOICE_GAIN]) ||
           field->offset == offsetof(struct patch_values, engine[VOICE_PAN]) ||
           field->offset == offsetof(struct patch_values, transpose);
}

/* Does to the routes what apply_outer() does to the values. */
static void route_outer(const struct patch_values *outer, const struct layer_values *layer,
                        struct route_list *routes)
{
    const struct field_table table = patch_table();
    const double gain = outer->engine[VOICE_GAIN] / patch_defaults()->engine[VOICE_GAIN];

    for (const struct field *field = table.fields; field < table.fields + table.count; field++)
        if (patch_key_is_set(outer, field) && !layers_combine(field))
            routes_drop(routes, key_target(field));
    routes_follow(routes, VOICE_GAIN, layer->gain * gain, 0, ANY_RANGE);
    routes_follow(routes, VOICE_PAN, 1, layer->pan + outer->engine[VOICE_PAN],
                  (struct range){-1, 1});
    routes_follow(routes, VOICE_TRANSPOSE, 1, layer->transpose + outer->transpose,
                  (struct range){-MOST_SEMITONES, MOST_SEMITONES});
}

/* Gains multiply, pans and transpositions add, and any other key replaces the layer's. */
static void apply_outer(const struct patch_values *outer, const struct layer_values *layer,
                        struct patch_values *values)
{
    const struct patch_values *plain = patch_defaults();
    const struct field_table table = patch_table();
    const double gain = values->engine[VOICE_GAIN] * layer->gain * outer->engine[VOICE_GAIN] /
                        plain->engine[VOICE_GAIN];
    const double pan = values->engine[VOICE_PAN] + layer->pan + outer->engine[VOICE_PAN];
    const double transpose = values->transpose + layer->transpose + outer->transpose;

    for (const struct field *field = table.fields; field < table.fields + table.count; field++)
        if (patch_key_is_set(outer, field))
            field_force(field, values, field_get(field, outer));
    values->engine[VOICE_GAIN] = gain;
    values->engine[VOICE_PAN] = CLAMP(pan, -1, 1);
    values->transpose = CLAMP(transpose, -MOST_SEMITONES, MOST_SEMITONES);
}

const struct patch *layer_values_at(const struct patch *patch, uint32_t path,
                                    struct patch_values *values)
{
    const struct layer *layer = layers_find(&patch->layers, path & UINT8_MAX);

    if (!layer || !layer->file.patch) {
        *values = patch->values;
        return path == 0 ? patch : NULL;
    }
    const struct patch *found = layer_values_at(layer->file.patch, path >> 8, values);

    knobs_overlay(&patch->knobs, path, values);
    return found;
}

/* Works from the part outwards, one byte of the path at a time. */
const struct patch *part_values(const struct patch *patch, uint32_t path,
                                const struct map_sources *sources, struct patch_values *values,
                                struct route_list *routes)
{
    const struct patch *part = layer_values_at(patch, path, values);
    struct patch_values outer_values;

    if (sources)
        routes_clear(routes);
    if (part && sources) {
        routes_take_steps(routes, part);
        maps_apply(&part->maps, sources, path, values, routes);
    }
    for (uint32_t depth = DEEPEST_LAYER; part && depth-- > 0;) {
        const uint32_t number = path >> 8 * depth;

        if (number == 0)
            continue;
        path -= number << 8 * depth;

        const struct patch *outer = layer_values_at(patch, path, &outer_values);
        const struct layer_values *layer = &layers_find(&outer->layers, number)->values;

        apply_outer(&outer_values, layer, values);
        if (!sources)
            continue;
        if (routes->count > 0)
            route_outer(&outer_values, layer, routes);
        routes_take_steps(routes, outer);
        maps_apply(&outer->maps, sources, path, values, routes);
    }
    return part;
}

const struct map *patch_find_map(const struct patch *patch, uint32_t source)
{
    const struct map *map = patch ? maps_find(&patch->maps, source) : NULL;

    for (size_t i = 0; patch && !map && i < patch->layers.count; i++)
        map = patch_find_map(patch->layers.items[i].file.patch, source);
    return map;
}

/* NOLINTEND(misc-no-recursion) */
