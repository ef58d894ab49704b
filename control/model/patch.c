#include "control/model/patch.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/limits.h"
#include "control/base/text.h"
#include "control/model/partial_list.h"

static void empty_patch(void *asset)
{
    struct patch *patch = asset;

    asset_release(patch->tracks.set);
    asset_release(patch->wavetable.table);
    asset_release(patch->measured[0].instrument);
    asset_release(patch->measured[1].instrument);
    layers_free(&patch->layers);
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

struct patch *patch_copy(const struct patch *patch)
{
    struct patch *copy = asset_create(sizeof *copy, empty_patch);

    *copy = *patch;
    copy->folder = patch->folder ? duplicate_text(patch->folder) : NULL;
    asset_retain(copy->tracks.set);
    asset_retain(copy->wavetable.table);
    asset_retain(copy->measured[0].instrument);
    asset_retain(copy->measured[1].instrument);
    copy->layers = layers_copy(&patch->layers);
    copy->partials = partial_list_copy(&patch->partials);
    copy->targets = partial_list_copy(&patch->targets);
    return copy;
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

static const char *const measured_keys[] = {INSTRUMENT_FILE_KEY, INSTRUMENT_TARGET_KEY};

/* Returns the end of the morph whose instrument the key names, or -1. */
static int measured_end(const char *key)
{
    return text_equals(key, measured_keys[0]) ? 0 : text_equals(key, measured_keys[1]) ? 1 : -1;
}

bool patch_assign(struct patch *patch, const char *key, const char *value, struct error *error)
{
    const char *rest = key;
    bool ok;

    if (text_equals(key, "patch.description")) {
        ok = describe(patch, value, error);
    } else if (text_equals(key, SPECTRUM_FILE_KEY)) {
        ok = file_ref_name(&patch->wavetable, text_equals(value, "none") ? "" : value, error);
        patch->is_one_cycle &= !ok;
        patch->revision++;
    } else if (text_equals(key, TRACK_FILE_KEY)) {
        ok = file_ref_name(&patch->tracks, text_equals(value, "none") ? "" : value, error);
        patch->revision++;
    } else if (measured_end(key) >= 0) {
        ok = file_ref_name(&patch->measured[measured_end(key)],
                           text_equals(value, "none") ? "" : value, error);
        patch->revision++;
    } else if (text_skip(&rest, LAYERS_PREFIX)) {
        ok = layers_assign(&patch->layers, rest, value, error);
        patch->revision++;
    } else if (text_skip(&rest, "partials.")) {
        ok = partial_list_assign(&patch->partials, rest, value, true, error);
        patch->revision++;
    } else if (text_skip(&rest, "target.")) {
        ok = partial_list_assign(&patch->targets, rest, value, false, error);
        patch->revision++;
    } else if (text_skip(&rest, "map.")) {
        const struct field *field = field_find(patch_table(), rest, error);

        ok = field && maps_assign(&patch->maps, field, value, error);
    } else {
        const struct field *field = field_find(patch_table(), key, error);

        return field && field_parse(field, &patch->values, value, error);
    }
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
    return text_equals(key, "patch.description") || text_equals(key, TRACK_FILE_KEY) ||
           text_equals(key, SPECTRUM_FILE_KEY) || measured_end(key) >= 0 ||
           text_starts_with(key, LAYERS_PREFIX);
}

const char *patch_text(const struct patch *patch, const char *key)
{
    if (text_equals(key, SPECTRUM_FILE_KEY))
        return (*patch->wavetable.name && !patch->is_one_cycle) ? patch->wavetable.name : "none";
    if (text_equals(key, "patch.description"))
        return patch->description;
    if (text_starts_with(key, LAYERS_PREFIX))
        return layers_find_key(&patch->layers, key) ? layers_find_key(&patch->layers, key)->text
                                                    : "none";

    const int end = measured_end(key);
    const char *name = end >= 0 ? patch->measured[end].name : patch->tracks.name;

    return *name ? name : "none";
}

void patch_each(const struct patch *patch, patch_visitor *visit, void *context)
{
    const struct field *fields = patch_table().fields;
    char room[NUMBER_SIZE];

    visit(context, "patch.description", patch->description);
    for (size_t end = 0; end < COUNT_OF(measured_keys); end++)
        if (*patch->measured[end].name)
            visit(context, measured_keys[end], patch->measured[end].name);
    for (size_t i = 0; i < patch_table().count; i++) {
        if (fields[i].offset == offsetof(struct patch_values, cycle) &&
            (*patch->wavetable.name && !patch->is_one_cycle))
            visit(context, SPECTRUM_FILE_KEY, patch->wavetable.name);
        if (fields[i].offset == offsetof(struct patch_values, root) && *patch->tracks.name)
            visit(context, TRACK_FILE_KEY, patch->tracks.name);
        visit(context, fields[i].key, field_format(&fields[i], &patch->values, room));
    }
    for (size_t i = 0; i < patch->layers.count; i++) {
        snprintf(room, sizeof room, LAYERS_PREFIX "%u", patch->layers.items[i].number);
        visit(context, room, patch->layers.items[i].text);
    }
    visit_list(&patch->partials, "partials", visit, context);
    visit_list(&patch->targets, "target", visit, context);
    for (size_t i = 0; i < patch_table().count; i++) {
        char *value = maps_format(&patch->maps, &fields[i]);
        char key[64];

        snprintf(key, sizeof key, "map.%s", fields[i].key);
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
    struct lookup lookup = {key, NULL};
    struct patch *trial = patch_create();

    patch_each(patch, look_up, &lookup);
    if (!lookup.value && patch_assign(trial, key, "none", error))
        lookup.value = duplicate_text("none");
    asset_release(trial);
    return lookup.value;
}
