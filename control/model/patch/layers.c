/* The lines of [layers]. */
#include "control/model/patch/layers.h"

#include <stdlib.h>
#include <string.h>

#define AT(member) offsetof(struct layer_values, member)

/* An option with two values has two entries. */
static const struct field options[] = {
    {"keys", FIELD_NUMBER, AT(low_key), "0", .high = 127, .unit = UNIT_KEY},
    {"keys", FIELD_NUMBER, AT(high_key), "127", .high = 127, .unit = UNIT_KEY},
    {"key_fade", FIELD_NUMBER, AT(key_fade), "0", .high = 127, .unit = UNIT_SEMITONES},
    {"velocities", FIELD_NUMBER, AT(low_velocity), "1", .high = 127},
    {"velocities", FIELD_NUMBER, AT(high_velocity), "127", .high = 127},
    {"velocity_fade", FIELD_NUMBER, AT(velocity_fade), "0", .high = 127},
    {"gain", FIELD_NUMBER, AT(gain), "1", .high = 100, .unit = UNIT_GAIN},
    {"pan", FIELD_NUMBER, AT(pan), "0", .low = -1, .high = 1, .unit = UNIT_FRACTION},
    {"transpose", FIELD_NUMBER, AT(transpose), "0", .low = -96, .high = 96, .unit = UNIT_SEMITONES},
    {"choke", FIELD_WHOLE, AT(choke), "0", .high = MAX_LAYER_NUMBER},
};

static const struct field_table option_table = {options, COUNT_OF(options)};

static bool has_two_values(const struct field *option)
{
    return option + 1 < options + COUNT_OF(options) && strcmp(option->key, option[1].key) == 0;
}

/* A range may be given as one value. */
static bool parse_option(char *words, struct layer_values *values, struct error *error)
{
    const char *name = text_next_word(&words);
    const struct field *option = name ? field_find(option_table, name, error) : NULL;
    const char *first = text_next_word(&words);

    if (!option)
        return !name;
    if (!first)
        return fail(error, "%s needs a value", option->key);

    const char *second = has_two_values(option) ? text_next_word(&words) : NULL;
    const char *surplus = text_next_word(&words);

    if (surplus)
        return fail(error, "unexpected '%.64s'; put a comma between options", surplus);
    if (!field_parse(option, values, first, error))
        return false;
    return !has_two_values(option) ||
           (field_parse(option + 1, values, second ? second : first, error) &&
            (field_get(option, values) <= field_get(option + 1, values) ||
             fail(error, "%s: the lower comes first", option->key)));
}

char *layer_format(const struct layer *layer)
{
    const struct layer_values *values = &layer->values;
    struct buffer text = {0};
    char room[NUMBER_SIZE];

    buffer_print(&text, "%s", layer->file.name);
    for (const struct field *option = options; option < options + COUNT_OF(options);) {
        const struct field *end = option + 1 + has_two_values(option);
        bool differs = false;

        for (const struct field *field = option; field < end; field++)
            differs |= strcmp(field_format(field, values, room), field->initial) != 0;
        if (differs)
            buffer_print(&text, ", %s", option->key);
        for (; option < end; option++)
            if (differs)
                buffer_print(&text, " %s", field_format(option, values, room));
    }
    return buffer_take_text(&text);
}

struct layer *layers_find(const struct layer_list *list, uint32_t number)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].number == number)
            return &list->items[i];
    return NULL;
}

static void put_layer(struct layer_list *list, const struct layer *layer)
{
    struct layer *old = layers_find(list, layer->number);

    if (old) {
        asset_release(old->file.asset);
        memmove(old, old + 1, (size_t)(list->items + --list->count - old) * sizeof *old);
    }
    if (text_equals(layer->file.name, "none"))
        return;

    size_t at = list->count++;

    list->items = grow(list->items, &list->capacity, list->count, sizeof *layer);
    for (; at > 0 && list->items[at - 1].number > layer->number; at--)
        list->items[at] = list->items[at - 1];
    list->items[at] = *layer;
}

bool layers_assign(struct layer_list *list, uint32_t number, const char *value, struct error *error)
{
    char *copy = duplicate_text(value), *rest = copy;
    const char *name = text_trim(strsep(&rest, ","));
    struct layer layer = {.number = number};
    bool ok = (*name || fail(error, "a layer starts with the name of a patch")) &&
              file_ref_name(&layer.file, name, error);

    field_set_defaults(option_table, &layer.values);
    while (ok && rest)
        ok = parse_option(strsep(&rest, ","), &layer.values, error);
    if (ok)
        put_layer(list, &layer);
    free(copy);
    return ok;
}
