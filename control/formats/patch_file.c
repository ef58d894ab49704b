#include "control/formats/patch_file.h"

#include <stdlib.h>
#include <string.h>

#include "control/formats/format.h"
#include "control/formats/ini_file.h"
#include "control/formats/patch_writer.h"

struct reader {
    struct patch *patch;
    size_t keys;
};

/* A key that is mapped on several lines gets all of them. */
static bool add_maps(struct patch *patch, const char *key, const char *value, struct error *error)
{
    const struct field *field = patch_mappable_key(key + strlen("map."), error);

    if (!field)
        return false;

    char *known = maps_format(&patch->maps, field);
    char *all = format_text("%s%s%s", known, *known ? "," : "", value);
    const bool ok = patch_assign(patch, key, all, error);

    free(known);
    free(all);
    return ok;
}

static bool on_pair(void *context, const char *key, const char *value, struct error *error)
{
    struct reader *reader = context;

    reader->keys++;
    if (strcmp(key, "patch.version") == 0)
        return text_check_version(value, PATCH_VERSION, error);
    if (strncmp(key, "map.", strlen("map.")) == 0)
        return add_maps(reader->patch, key, value, error);
    return patch_assign(reader->patch, key, value, error);
}

struct patch *patch_file_parse(const char *name, const uint8_t *data, size_t size,
                               struct error *error)
{
    struct reader reader = {.patch = patch_create()};

    if (ini_file_parse(name, data, size, on_pair, &reader, error) &&
        (reader.keys > 0 || fail(error, "%s: the patch is empty", name)))
        return reader.patch;
    asset_release(reader.patch);
    return NULL;
}

bool patch_file_accepts(const char *key, const char *value)
{
    struct reader reader = {.patch = patch_create()};
    struct error unused;
    const bool ok = on_pair(&reader, key, value, &unused);

    asset_release(reader.patch);
    return ok;
}

char *patch_file_spell(const char *key, const char *value)
{
    return patch_is_text(key) ? ini_quote(value) : duplicate_text(value);
}

/* The first release would read a wavetable as one long cycle, and $"..." as plain text. */
static void raise_version(void *context, const char *key, const char *value)
{
    int *version = context;

    if ((text_starts_with(key, LAYERS_PREFIX) && !key_names_a_file(key)) ||
        step_list_named(key) < LFOS)
        *version = 3;
    if (strcmp(key, SPECTRUM_FILE_KEY) == 0 || text_starts_with(key, "instrument.") ||
        text_starts_with(key, LAYERS_PREFIX) || (patch_is_text(key) && ini_needs_escapes(value)))
        *version = MAX(*version, 2);
}

int patch_file_version(const struct patch *patch)
{
    const struct field_table table = patch_table();
    int version = 1;

    patch_each(patch, raise_version, &version);

    for (size_t i = 0; i < patch->maps.count; i++)
        version = MAX(version, map_version(&patch->maps.items[i]));
    for (const struct field *field = table.fields; field < table.fields + table.count; field++)
        if (patch_key_is_set(&patch->values, field))
            version = MAX(version, field->version);

    /* Readers of version 2 do not pass a key on to the layers if it is at its default. */
    for (const struct field *field = table.fields; field < table.fields + table.count; field++)
        if (patch->layers.count > 0 && patch_key_is_set(&patch->values, field) &&
            field_get(field, &patch->values) == field_get(field, patch_defaults()))
            version = 3;
    return version;
}

const struct file_format patch_format = {
    .name = "partiald patch",
    .kind = FILE_PATCH,
    .endings = {".ini"},
    .read.patch = patch_file_parse,
    .write.patch = patch_file_format,
};
