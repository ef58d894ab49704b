/* Which parts of a layered patch a key plays, and with what values. */
#include <math.h>

#include "control/model/patch.h"

/* NOLINTBEGIN(misc-no-recursion): layers are never deeper than DEEPEST_LAYER */

/* Returns the next layer after `layer` whose patch has loaded, or the first for NULL; NULL at the
 * end. */
static const struct layer *next_loaded(const struct patch *patch, const struct layer *layer)
{
    for (size_t i = layer ? (size_t)(layer - patch->layers.items) + 1 : 0; i < patch->layers.count;
         i++)
        if (patch->layers.items[i].patch)
            return &patch->layers.items[i];
    return NULL;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `layer` is being declared */
#define EACH_LOADED(layer, patch)                                                                  \
    for (const struct layer *layer = NULL; (layer = next_loaded(patch, layer));)
/* NOLINTEND(bugprone-macro-parentheses) */

size_t layers_count(const struct patch *patch)
{
    size_t count = patch->layers.count;

    EACH_LOADED (layer, patch)
        count += layers_count(layer->patch);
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
    EACH_LOADED (layer, outer.patch) {
        const struct layer_values *own = &layer->values;
        const double weight =
            weigh(key, own->low_key, own->high_key, own->key_fade, 0) *
            weigh(127 * velocity, own->low_velocity, own->high_velocity, own->velocity_fade, 1);
        const struct part part = {outer.path | layer->number << 8 * depth,
                                  own->choke ? own->choke : outer.choke, outer.weight * weight,
                                  layer->patch};

        if (weight > 1e-6)
            count = add_parts(part, depth + 1, key, velocity, parts, count);
    }
    return count;
}

size_t parts_at(const struct patch *patch, double key, double velocity,
                struct part parts[MAX_LAYERS])
{
    return add_parts((struct part){.weight = 1, .patch = patch}, 0, key, velocity, parts, 0);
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
        if (field_get(field, outer) != field_get(field, plain))
            field_force(field, values, field_get(field, outer));
    values->engine[VOICE_GAIN] = gain;
    values->engine[VOICE_PAN] = CLAMP(pan, -1, 1);
    values->transpose = CLAMP(transpose, -192, 192);
}

const struct patch *part_values(const struct patch *patch, uint32_t path,
                                const struct map_sources *sources, struct patch_values *values)
{
    const struct patch *part = path == 0 ? patch : NULL;

    *values = patch->values;
    EACH_LOADED (layer, patch) {
        if (layer->number == (path & UINT8_MAX)) {
            part = part_values(layer->patch, path >> 8, sources, values);
            apply_outer(&patch->values, &layer->values, values);
        }
    }
    if (sources)
        maps_apply(&patch->maps, sources, values);
    return part;
}

const struct map *patch_find_map(const struct patch *patch, uint32_t source)
{
    const struct map *map = maps_find(&patch->maps, source);

    EACH_LOADED (layer, patch)
        map = map ? map : patch_find_map(layer->patch, source);
    return map;
}

void layers_turn_knob(struct patch *patch, struct knob_move move)
{
    EACH_LOADED (layer, patch)
        patch_turn_knob(layer->patch, move);
}

void patch_turn_knob(struct patch *patch, struct knob_move move)
{
    maps_turn_knob(&patch->maps, move, &patch->values);
    layers_turn_knob(patch, move);
}

void patch_return_knobs(struct patch *patch, const struct patch *earlier)
{
    maps_return_knobs(&patch->maps, earlier ? &earlier->values : NULL, &patch->values);
    EACH_LOADED (layer, patch)
        patch_return_knobs(layer->patch, NULL);
}

/* NOLINTEND(misc-no-recursion) */
