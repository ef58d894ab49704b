/* The lines of [layers]. */
#include "control/model/layers.h"

#include <stdlib.h>
#include <string.h>

#include "control/model/patch.h"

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

static char *format_line(const char *name, const struct layer_values *values)
{
    struct buffer text = {0};
    char room[NUMBER_SIZE];

    buffer_print(&text, "%s", name);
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

static void layer_free(struct layer *layer)
{
    asset_release(layer->patch);
    free(layer->name);
    free(layer->text);
    free(layer->source);
}

static void remove_layer(struct layer_list *list, uint32_t number)
{
    for (size_t i = list->count; i-- > 0;) {
        if (list->items[i].number == number) {
            layer_free(&list->items[i]);
            memmove(&list->items[i], &list->items[i + 1],
                    (--list->count - i) * sizeof *list->items);
        }
    }
}

void layers_put(struct layer_list *list, const struct layer *layer)
{
    const struct layer copy = {layer->number,
                               duplicate_text(layer->name),
                               format_line(layer->name, &layer->values),
                               layer->values,
                               layer->patch ? patch_copy(layer->patch) : NULL,
                               layer->source ? duplicate_text(layer->source) : NULL};

    remove_layer(list, copy.number);

    size_t at = list->count++;

    list->items = grow(list->items, &list->capacity, list->count, sizeof copy);
    for (; at > 0 && list->items[at - 1].number > copy.number; at--)
        list->items[at] = list->items[at - 1];
    list->items[at] = copy;
}

void layer_rename(struct layer *layer, const char *name)
{
    char *copy = duplicate_text(name);

    free(layer->name);
    free(layer->text);
    layer->name = copy;
    layer->text = format_line(copy, &layer->values);
}

bool layers_assign(struct layer_list *list, const char *number, const char *value,
                   struct error *error)
{
    char *copy = duplicate_text(value), *rest = copy;
    struct layer layer = {.name = text_trim(strsep(&rest, ","))};
    double index = 0;
    bool ok = text_parse_number(number, &index, error) &&
              number_check(index, 1, MAX_LAYER_NUMBER, true, error) &&
              (*layer.name || fail(error, "a layer starts with the name of a patch")) &&
              library_check_name(layer.name, error);

    field_set_defaults(option_table, &layer.values);
    while (ok && rest)
        ok = parse_option(strsep(&rest, ","), &layer.values, error);
    layer.number = ok ? (uint32_t)index : 0;
    if (ok && text_equals(layer.name, "none"))
        remove_layer(list, layer.number);
    else if (ok)
        layers_put(list, &layer);
    free(copy);
    return ok;
}

const struct layer *layers_find_key(const struct layer_list *list, const char *key)
{
    double number;

    if (!text_skip(&key, LAYERS_PREFIX) || !text_to_number(key, &number))
        return NULL;
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].number == number)
            return &list->items[i];
    return NULL;
}

struct layer_list layers_copy(const struct layer_list *list)
{
    struct layer_list copy = {0};

    for (size_t i = 0; i < list->count; i++)
        layers_put(&copy, &list->items[i]);
    return copy;
}

void layers_free(struct layer_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        layer_free(&list->items[i]);
    free(list->items);
    *list = (struct layer_list){0};
}
