#include "control/formats/patch_file.h"

#include <stdlib.h>
#include <string.h>

#include "control/formats/format.h"
#include "control/formats/ini_file.h"

struct reader {
    struct patch *patch;
    struct wanted_file *wanted;
    size_t keys;
};

/* A key that is mapped on several lines gets all of them. */
static bool add_maps(struct patch *patch, const char *key, const char *value, struct error *error)
{
    const struct field *field = field_find(patch_table(), key + strlen("map."), error);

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
    if (strcmp(key, SPECTRUM_FILE_KEY) == 0)
        return library_check_name(value, error) &&
               memcpy(reader->wanted->name, value, strlen(value) + 1);
    if (strncmp(key, "map.", strlen("map.")) == 0)
        return add_maps(reader->patch, key, value, error);
    return patch_assign(reader->patch, key, value, error);
}

struct patch *patch_file_parse(const char *name, const uint8_t *data, size_t size,
                               struct wanted_file *wanted, struct error *error)
{
    struct reader reader = {.patch = patch_create(), .wanted = wanted};

    if (ini_file_parse(name, data, size, on_pair, &reader, error) &&
        (reader.keys > 0 || fail(error, "%s: the patch is empty", name)))
        return reader.patch;
    patch_release(reader.patch);
    return NULL;
}

struct writer {
    struct buffer *text;
    char section[16];
};

static void write_pair(void *context, const char *key, const char *value)
{
    struct writer *writer = context;
    const size_t length = strcspn(key, ".");
    const char *quote = patch_is_text(key) ? "\"" : "";

    if (strncmp(key, writer->section, length) != 0 || writer->section[length] != '\0') {
        *(char *)mempcpy(writer->section, key, length) = '\0';
        buffer_print(writer->text, "\n[%s]\n", writer->section);
    }
    buffer_print(writer->text, "%s = %s%s%s\n", key + length + 1, quote, value, quote);
}

void patch_file_format(const struct patch *patch, struct buffer *text)
{
    buffer_print(text, "[patch]\nversion = %d\n", PATCH_VERSION);
    patch_each(patch, write_pair, &(struct writer){text, "patch"});
}

const struct file_format patch_format = {
    .name = "partiald patch",
    .kind = FILE_PATCH,
    .endings = {".ini"},
    .read.patch = patch_file_parse,
    .write.patch = patch_file_format,
};
