#include "control/model/patch/patch.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/limits.h"
#include "control/base/text.h"
#include "control/model/patch/partial_list.h"

#define DESCRIPTION_KEY "patch.description"

enum {
    MAX_LAYER_KEYS = (MAX_LAYERS + 1) * MAX_MAPS /* room for every knob of every layer */
};

static const struct {
    const char *key;
    enum library_kind kind;
    size_t offset;
} file_keys[] = {
    {INSTRUMENT_FILE_KEY, LIBRARY_INSTRUMENT, offsetof(struct patch, measured[0])},
    {INSTRUMENT_TARGET_KEY, LIBRARY_INSTRUMENT, offsetof(struct patch, measured[1])},
    {SPECTRUM_FILE_KEY, LIBRARY_TABLE, offsetof(struct patch, wavetable)},
    {TRACK_FILE_KEY, LIBRARY_TRACKS, offsetof(struct patch, tracks)},
};

static struct file_ref *file_at(const struct patch *patch, size_t index)
{
    if (index < COUNT_OF(file_keys))
        return (struct file_ref *)((const char *)patch + file_keys[index].offset);
    index -= COUNT_OF(file_keys);
    return index < patch->layers.count ? &patch->layers.items[index].file : NULL;
}

bool patch_file_at(const struct patch *patch, size_t index, struct patch_file *file)
{
    const bool is_layer = index >= COUNT_OF(file_keys);

    *file = (struct patch_file){"", is_layer ? LIBRARY_PATCH : file_keys[index].kind,
                                file_at(patch, index)};
    if (!is_layer)
        snprintf(file->key, sizeof file->key, "%s", file_keys[index].key);
    else if (file->ref)
        snprintf(file->key, sizeof file->key, LAYERS_PREFIX "%u",
                 patch->layers.items[index - COUNT_OF(file_keys)].number);
    return file->ref != NULL;
}

/* Whether the key is the line of a layer, such as "layers.2". The number may be out of range. */
static bool is_layer_line(const char *key, double *number)
{
    return text_skip(&key, LAYERS_PREFIX) && text_to_number(key, number);
}

struct file_ref *patch_file_named(const struct patch *patch, const char *key)
{
    double number;

    for (size_t i = 0; i < COUNT_OF(file_keys); i++)
        if (text_equals(key, file_keys[i].key))
            return file_at(patch, i);
    for (size_t i = 0; i < patch->layers.count && is_layer_line(key, &number); i++)
        if (patch->layers.items[i].number == number)
            return &patch->layers.items[i].file;
    return NULL;
}

bool key_names_a_file(const char *key)
{
    static const struct patch without_layers;

    return patch_file_named(&without_layers, key) || is_layer_line(key, &(double){0});
}

bool patch_key_is_set(const struct patch_values *values, const struct field *field)
{
    const size_t index = (size_t)(field - patch_table().fields);

    return (values->is_set[index / 8] >> index % 8 & 1) ||
           field_get(field, values) != field_get(field, patch_defaults());
}

void patch_values_set(struct patch_values *values, const struct field *field, double value)
{
    const size_t index = (size_t)(field - patch_table().fields);
    const uint8_t bit = (uint8_t)(1U << index % 8);
    uint8_t *bits = &values->is_set[index / 8];

    *bits = isnan(value) ? *bits & (uint8_t)~bit : *bits | bit;
    field_force(field, values, isnan(value) ? field_get(field, patch_defaults()) : value);
}

static void empty_patch(void *asset)
{
    struct patch *patch = asset;

    for (size_t i = 0; file_at(patch, i); i++)
        asset_release(file_at(patch, i)->asset);
    asset_release(patch->origin);
    asset_release(patch->cycle);
    free(patch->layers.items);
    free(patch->knobs.items);
    free(patch->partials.items);
    free(patch->targets.items);
    free(patch->folder);
}

struct patch *patch_create(void)
{
    struct patch *patch = asset_create(sizeof *patch, empty_patch);

    patch->values = *patch_defaults();
    return patch;
}

/* Gives a list that was copied as a struct its own items. */
#define OWN_ITEMS(list)                                                                            \
    ((list).capacity = (list).count,                                                               \
     (list).items =                                                                                \
         (list).count ? duplicate((list).items, (list).count * sizeof *(list).items) : NULL)

struct patch *patch_copy(const struct patch *patch)
{
    struct patch *copy = asset_create(sizeof *copy, empty_patch);

    *copy = *patch;
    copy->folder = patch->folder ? duplicate_text(patch->folder) : NULL;
    OWN_ITEMS(copy->layers);
    OWN_ITEMS(copy->knobs);
    OWN_ITEMS(copy->partials);
    OWN_ITEMS(copy->targets);
    for (size_t i = 0; file_at(copy, i); i++)
        asset_retain(file_at(copy, i)->asset);
    asset_retain(copy->origin);
    asset_retain(copy->cycle);
    return copy;
}

void patch_take_spectrum(struct patch *patch, const struct patch *from, bool keeps_list)
{
    struct error unused;

    file_ref_assign(&patch->wavetable, &from->wavetable);
    asset_release(patch->cycle);
    patch->cycle = asset_retain(from->cycle);
    patch->revision++;
    patch->edits++;
    if (keeps_list || !*from->wavetable.name)
        return;
    free(patch->partials.items);
    patch->partials = from->partials;
    OWN_ITEMS(patch->partials);
    patch_assign(patch, "spectrum.shape", "none", &unused);
}

static bool describe(struct patch *patch, const char *text, struct error *error)
{
    char safe[4 * MAX_DESCRIPTION_BYTES + 8];

    if (strlen(text) > MAX_DESCRIPTION_BYTES)
        return fail(error, "longer than the limit of %d bytes", MAX_DESCRIPTION_BYTES);
    text_escape(safe, sizeof safe, text);
    if (strlen(safe) <= MAX_DESCRIPTION_BYTES)
        memcpy(patch->description, safe, strlen(safe) + 1);
    else /* spelling out its control codes has made it too long, so it is cut */
        text_escape(patch->description, sizeof patch->description, text);
    return true;
}

/* Takes "layers.2.1." off the front of a key, and gives the path that it stands for, or 0. */
static bool take_path(const char **key, uint32_t *path, struct error *error)
{
    *path = 0;
    if (!text_skip(key, LAYERS_PREFIX))
        return true;
    for (uint32_t depth = 0;; depth++) {
        const size_t digits = strspn(*key, "0123456789");
        const unsigned long number = strtoul(*key, NULL, 10);

        if (digits == 0 || (*key)[digits] != '.')
            return depth > 0 || fail(error, "'%.64s' is not the number of a layer", *key);
        if (depth == DEEPEST_LAYER)
            return fail(error, "layers go deeper than the limit of %d", DEEPEST_LAYER);
        if (!number_check((double)number, 1, MAX_LAYER_NUMBER, true, error))
            return false;
        *path |= (uint32_t)number << 8 * depth;
        *key += digits + 1;
    }
}

static bool assign_number(struct patch *patch, const char *key, const char *value,
                          struct error *error)
{
    const char *rest = key;
    struct patch_values parsed;
    uint32_t path;

    if (!take_path(&rest, &path, error))
        return fail_at(error, "%.64s", key);

    if (step_list_named(rest) < LFOS)
        return fail(error,
                    "%.64s: a list cannot be set for one layer; set it in the layer's own patch, "
                    "or for all layers",
                    key);

    const struct field *field = field_find(patch_table(), rest, error);
    const bool is_none = text_equals(value, "none");

    if (!field || !(is_none || field_parse(field, &parsed, value, error)))
        return false;
    if (path != 0 && !is_none && patch->knobs.count >= MAX_LAYER_KEYS)
        return fail(error, "more keys of layers than the limit of %d", MAX_LAYER_KEYS);
    patch_set_key(patch, path, field, is_none ? NAN : field_get(field, &parsed));
    return true;
}

bool patch_lacks_layer_of(const struct patch *patch, const char *key)
{
    struct patch_values unused_values;
    struct error unused;
    uint32_t path;

    return take_path(&key, &path, &unused) && !layer_values_at(patch, path, &unused_values);
}

/* The keys of a layer stay as long as it names the same patch. */
static bool assign_layer(struct patch *patch, double number, const char *value, struct error *error)
{
    if (!number_check(number, 1, MAX_LAYER_NUMBER, true, error))
        return false;

    const struct layer *layer = layers_find(&patch->layers, (uint32_t)number);
    const struct file_ref old = layer ? layer->file : (struct file_ref){.asset = NULL};

    if (!layers_assign(&patch->layers, (uint32_t)number, value, error))
        return false;
    layer = layers_find(&patch->layers, (uint32_t)number);
    if (*old.name && (!layer || strcmp(layer->file.name, old.name) != 0))
        knobs_drop_layer(&patch->knobs, (uint32_t)number);
    return true;
}

const struct field *patch_mappable_key(const char *key, struct error *error)
{
    if (step_list_named(key) == LFOS)
        return field_find(patch_table(), key, error);
    error_set(error, "%s is a list, and only a number or a choice can be mapped", key);
    return NULL;
}

bool patch_assign(struct patch *patch, const char *key, const char *value, struct error *error)
{
    struct file_ref *file = patch_file_named(patch, key);
    const char *rest = key;
    bool ok, changes_partials = true;
    double number;

    if (is_layer_line(key, &number)) {
        ok = assign_layer(patch, number, value, error);
    } else if (file) {
        ok = file_ref_name(file, text_equals(value, "none") ? "" : value, error);
        if (ok && file == &patch->wavetable) {
            asset_release(patch->cycle);
            patch->cycle = NULL;
        }
    } else if (text_skip(&rest, "partials.")) {
        ok = partial_list_assign(&patch->partials, rest, value, true, error);
    } else if (text_skip(&rest, "target.")) {
        ok = partial_list_assign(&patch->targets, rest, value, false, error);
    } else if (text_skip(&rest, "map.")) {
        const struct field *field = patch_mappable_key(rest, error);

        ok = field && maps_assign(&patch->maps, field, value, error);
        changes_partials = false;
    } else if (step_list_named(key) < LFOS) {
        ok = step_list_parse(&patch->steps[step_list_named(key)], value, error);
        changes_partials = false;
    } else if (text_equals(key, DESCRIPTION_KEY)) {
        ok = describe(patch, value, error);
        changes_partials = false;
    } else {
        return assign_number(patch, key, value, error);
    }
    patch->revision += changes_partials;
    patch->edits++;
    return ok || fail_at(error, "%.64s", key);
}

static void visit_list(const struct partial_list *list, const char *section, patch_visitor *visit,
                       void *context)
{
    for (size_t i = 0; i < list->count; i++) {
        char key[32];
        char *value = partial_format(&list->items[i]);

        snprintf(key, sizeof key, "%s.%u", section, list->items[i].number);
        visit(context, key, value);
        free(value);
    }
}

bool patch_is_text(const char *key)
{
    return text_equals(key, DESCRIPTION_KEY) || key_names_a_file(key);
}

const char *patch_text(const struct patch *patch, const char *key)
{
    const struct file_ref *file = patch_file_named(patch, key);

    if (text_equals(key, DESCRIPTION_KEY))
        return patch->description;
    if (step_list_named(key) < LFOS && patch->steps[step_list_named(key)].count > 0)
        return patch->steps[step_list_named(key)].text;
    return file && patch_needs(patch, file) ? file->name : "none";
}

static void visit_layer_key(const struct knob *knob, patch_visitor *visit, void *context)
{
    struct patch_values values;
    struct buffer key = {0};
    char room[NUMBER_SIZE];

    buffer_print(&key, LAYERS_PREFIX);
    for (uint32_t path = knob->path; path != 0; path >>= 8)
        buffer_print(&key, "%u.", path & UINT8_MAX);
    buffer_print(&key, "%s%c", knob->field->key, '\0');
    field_force(knob->field, &values, knob->value);
    visit(context, (const char *)key.data, field_format(knob->field, &values, room));
    buffer_free(&key);
}

void patch_each(const struct patch *patch, patch_visitor *visit, void *context)
{
    const struct field_table table = patch_table();
    struct patch_file file;
    char room[NUMBER_SIZE], key[64];

    if (*patch->description)
        visit(context, DESCRIPTION_KEY, patch->description);
    for (const struct field *field = table.fields; field < table.fields + table.count; field++)
        if (patch_key_is_set(&patch->values, field))
            visit(context, field->key, field_format(field, &patch->values, room));
    for (uint32_t i = 0; i < LFOS; i++)
        if (patch->steps[i].count > 0)
            visit(context, step_list_keys[i], patch->steps[i].text);
    for (size_t i = 0; patch_file_at(patch, i, &file); i++) {
        char *line = file.kind == LIBRARY_PATCH
                         ? layer_format(&patch->layers.items[i - COUNT_OF(file_keys)])
                         : NULL;

        if (patch_needs(patch, file.ref))
            visit(context, file.key, line ? line : file.ref->name);
        free(line);
    }
    for (size_t i = 0; i < patch->knobs.count; i++)
        if (patch->knobs.items[i].path != 0 && !isnan(patch->knobs.items[i].value))
            visit_layer_key(&patch->knobs.items[i], visit, context);
    visit_list(&patch->partials, "partials", visit, context);
    visit_list(&patch->targets, "target", visit, context);
    for (const struct field *field = table.fields; field < table.fields + table.count; field++) {
        char *value = maps_format(&patch->maps, field);

        snprintf(key, sizeof key, "map.%s", field->key);
        if (*value)
            visit(context, key, value);
        free(value);
    }
}

struct lookup {
    const char *key;
    char *value;
};

static void look_up(void *context, const char *key, const char *value)
{
    struct lookup *lookup = context;

    if (text_equals(key, lookup->key))
        lookup->value = duplicate_text(value);
}

char *patch_value(const struct patch *patch, const char *key, struct error *error)
{
    const struct field *field = field_find(patch_table(), key, error);
    struct lookup lookup = {key, NULL};
    char room[NUMBER_SIZE];

    if (field)
        return duplicate_text(field_format(field, &patch->values, room));

    struct patch *trial = patch_create();

    if (patch_assign(trial, key, "none", error)) {
        struct patch view = *patch; /* the other lines of its lists need not be formatted */

        view.partials = partial_list_line(&patch->partials, key, "partials.");
        view.targets = partial_list_line(&patch->targets, key, "target.");
        patch_each(&view, look_up, &lookup);
        lookup.value = lookup.value ? lookup.value : duplicate_text(patch_text(patch, key));
    }
    asset_release(trial);
    return lookup.value;
}
