#include "control/model/patch/knobs.h"

#include <math.h>
#include <string.h>

#include "control/model/patch/patch.h"

/* Returns the index at which a key is, or at which it belongs. */
static size_t place_of(const struct knob_list *list, uint32_t path, const struct field *field)
{
    size_t low = 0, high = list->count;

    while (low < high) {
        const size_t middle = (low + high) / 2;
        const struct knob *knob = &list->items[middle];

        if (knob->path < path || (knob->path == path && knob->field < field))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct knob *find(const struct knob_list *list, uint32_t path, const struct field *field)
{
    const size_t at = place_of(list, path, field);

    return at < list->count && list->items[at].path == path && list->items[at].field == field
               ? &list->items[at]
               : NULL;
}

void knobs_overlay(const struct knob_list *list, uint32_t path, struct patch_values *values)
{
    for (size_t i = place_of(list, path, patch_table().fields);
         i < list->count && list->items[i].path == path; i++)
        if (!isnan(list->items[i].value))
            patch_values_set(values, list->items[i].field, list->items[i].value);
}

void knobs_drop_layer(struct knob_list *list, uint32_t number)
{
    size_t kept = 0;

    for (size_t i = 0; i < list->count; i++)
        if ((list->items[i].path & UINT8_MAX) != number)
            list->items[kept++] = list->items[i];
    list->count = kept;
}

/* Returns NaN for a key that the patch has not set. */
static double get_key(const struct patch *patch, uint32_t path, const struct field *field)
{
    const struct knob *knob = find(&patch->knobs, path, field);

    if (path != 0)
        return knob ? knob->value : NAN;
    return patch_key_is_set(&patch->values, field) ? field_get(field, &patch->values) : NAN;
}

static void put(struct patch *patch, struct knob knob)
{
    struct knob_list *list = &patch->knobs;
    const size_t at = place_of(list, knob.path, knob.field);
    const size_t had = find(list, knob.path, knob.field) != NULL;
    const size_t has = knob.is_turned || (knob.path != 0 && !isnan(knob.value));

    if (knob.path == 0)
        patch_values_set(&patch->values, knob.field, knob.value);
    else
        patch->edits++;
    if (has != had) {
        list->items = grow(list->items, &list->capacity, list->count + 1, sizeof knob);
        memmove(list->items + at + has, list->items + at + had,
                (list->count - at - had) * sizeof knob);
        list->count = list->count + has - had;
    }
    if (has)
        list->items[at] = knob;
}

void patch_set_key(struct patch *patch, uint32_t path, const struct field *field, double value)
{
    put(patch, (struct knob){path, field, .value = value});
}

static void turn(struct patch *patch, uint32_t path, const struct field *field, double value)
{
    const struct knob *old = find(&patch->knobs, path, field);
    const double untouched = old && old->is_turned ? old->untouched : get_key(patch, path, field);

    put(patch, (struct knob){path, field, value, true, untouched});
}

/* NOLINTBEGIN(misc-no-recursion): layers are never deeper than DEEPEST_LAYER */

/* Where a patch leaves a key to its layers, an encoder or a pickup starts from the first layer's.
 */
static double value_heard(const struct patch *whole, uint32_t path, uint32_t depth,
                          const struct field *field)
{
    struct patch_values values;
    const struct patch *patch = layer_values_at(whole, path, &values);

    if (!patch || patch->layers.count == 0 || patch_key_is_set(&values, field) ||
        layers_combine(field))
        return field_get(field, &values);
    return value_heard(whole, path | patch->layers.items->number << 8 * depth, depth + 1, field);
}

static void turn_all(struct patch *whole, const struct patch *patch, uint32_t path, uint32_t depth,
                     struct knob_move move)
{
    for (size_t i = 0; patch && i < patch->maps.count; i++) {
        const struct map *map = &patch->maps.items[i];
        const double value =
            map->source == move.source
                ? map_turned(map, move, value_heard(whole, path, depth, map->field))
                : NAN;
        struct patch_values rounded;

        if (!isnan(value)) {
            field_force(map->field, &rounded, value);
            turn(whole, path, map->field, field_get(map->field, &rounded));
        }
    }
    for (size_t i = 0; patch && i < patch->layers.count; i++) {
        const struct layer *layer = &patch->layers.items[i];

        turn_all(whole, layer->file.patch, path | layer->number << 8 * depth, depth + 1, move);
    }
}

/* NOLINTEND(misc-no-recursion) */

void patch_turn_knob(struct patch *patch, struct knob_move move)
{
    turn_all(patch, patch, 0, 0, move);
}

void patch_return_knobs(struct patch *patch, const struct patch *earlier)
{
    for (size_t i = patch->knobs.count; i-- > 0;) {
        const struct knob knob = patch->knobs.items[i];

        if (knob.is_turned)
            turn(patch, knob.path, knob.field,
                 earlier ? get_key(earlier, knob.path, knob.field) : knob.untouched);
    }
}
