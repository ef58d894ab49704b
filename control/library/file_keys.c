#include "control/library/file_keys.h"

#include <inttypes.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "control/formats/patch_writer.h"
#include "control/library/factory_tables.h"
#include "control/library/instruments.h"
#include "control/library/presets.h"

enum {
    LONGEST_COPY_NAME = 200, /* bytes; with its folders, it stays within MAX_LIBRARY_NAME */
};

static bool load_tracks(const struct library *library, struct patch *patch, struct error *error)
{
    return library_load_tracks(library, &patch->tracks, error);
}

static void share_tracks(struct patch *to, const struct patch *from)
{
    file_ref_assign(&to->tracks, &from->tracks);
}

static void share_wavetable(struct patch *to, const struct patch *from)
{
    file_ref_assign(&to->wavetable, &from->wavetable);
    to->is_one_cycle = from->is_one_cycle;
}

static bool have_same_cycle(const struct patch *a, const struct patch *b)
{
    return a->values.cycle == b->values.cycle;
}

static bool load_instrument(const struct library *library, struct patch *patch, struct error *error)
{
    return library_load_instrument(library, &patch->measured[0], error);
}

static bool load_target(const struct library *library, struct patch *patch, struct error *error)
{
    return library_load_instrument(library, &patch->measured[1], error);
}

static void share_instrument(struct patch *to, const struct patch *from)
{
    file_ref_assign(&to->measured[0], &from->measured[0]);
}

static void share_target(struct patch *to, const struct patch *from)
{
    file_ref_assign(&to->measured[1], &from->measured[1]);
}

const struct file_key file_keys[] = {
    {SPECTRUM_FILE_KEY, LIBRARY_TABLE, library_load_spectrum, share_wavetable, have_same_cycle,
     factory_table_exists},
    {TRACK_FILE_KEY, LIBRARY_TRACKS, load_tracks, .share = share_tracks},
    {INSTRUMENT_FILE_KEY, LIBRARY_INSTRUMENT, load_instrument, share_instrument,
     .is_built_in = factory_instrument_exists},
    {INSTRUMENT_TARGET_KEY, LIBRARY_INSTRUMENT, load_target, share_target,
     .is_built_in = factory_instrument_exists},
    {0},
};

const struct file_key *file_key_named(const char *key)
{
    for (const struct file_key *known = file_keys; known->key; known++)
        if (text_equals(key, known->key))
            return known;
    return NULL;
}

bool key_names_a_file(const char *key)
{
    return file_key_named(key) || text_starts_with(key, LAYERS_PREFIX);
}

const char *file_key_name(const struct file_key *key, const struct patch *patch)
{
    const char *name = patch_is_text(key->key) ? patch_text(patch, key->key) : "";

    return *name && strcmp(name, "none") != 0 ? name : NULL;
}

struct library library_beside(const struct library *library, const char *folder)
{
    struct library wider = library_copy(library);

    library_add_folder(&wider, folder);
    wider.follows_home = true;
    return wider;
}

char *folder_of(const char *path)
{
    char *copy = duplicate_text(path);
    char *folder = realpath(dirname(copy), NULL);

    free(copy);
    return folder;
}

char *file_key_find(const struct file_key *key, const struct library *library, const char *folder,
                    const char *name, struct error *error)
{
    struct library nearby = library_beside(library, folder);
    char *path = library_find(&nearby, key->kind, name, error);

    library_free(&nearby);
    return path;
}

bool file_keys_load(struct patch *patch, const struct library *library, struct error *error)
{
    for (const struct file_key *key = file_keys; key->key; key++)
        if (file_key_name(key, patch) && !key->load(library, patch, error))
            return fail_at(error, "%s", key->key);
    return true;
}

void missing_add(struct error *missing, const struct error *cause)
{
    if (!strstr(missing->text, cause->text))
        error_set(missing, "%s%s%s", missing->text, *missing->text ? ". Also, " : "", cause->text);
}

/* `render` searches the folder of its input ahead of the user's own, but no later load will. */
static size_t passing_folders(const struct library *library)
{
    for (size_t i = 0; library->own && i < library->count; i++)
        if (strcmp(library->folders[i], library->own) == 0)
            return i;
    return 0;
}

/* Whether the name will lead to the file at `path`, in a patch that is loaded from `folder`. */
static bool leads_to(const struct file_key *key, const struct library *library, const char *folder,
                     const char *name, const char *path)
{
    struct library lasting = {0};
    struct error unused;

    for (size_t i = passing_folders(library); i < library->count; i++)
        library_add_folder(&lasting, library->folders[i]);

    char *found = file_key_find(key, &lasting, folder, name, &unused);
    const bool same = found && file_is_same(found, path);

    library_free(&lasting);
    free(found);
    return same;
}

/* Returns the shortest end of the path by which the library finds the file, or NULL. */
static const char *name_in_library(const struct file_key *key, const struct library *library,
                                   const char *path)
{
    for (size_t at = strlen(path); at-- > 0;)
        if (path[at] == '/' && leads_to(key, library, NULL, path + at + 1, path))
            return path + at + 1;
    return NULL;
}

/* FNV-1a. */
static uint64_t hash_text(const char *text)
{
    uint64_t hash = UINT64_C(0xCBF29CE484222325);

    for (; *text; text++)
        hash = (hash ^ (uint8_t)*text) * UINT64_C(0x100000001B3);
    return hash;
}

/*
 * A copy is named after the place of its original. So each save brings the same copy up to date,
 * and finds it again after the original has gone.
 */
static char *name_copy(const struct library *library, const char *folder, const char *name)
{
    char *passing = passing_folders(library) > 0 ? realpath(library->folders[0], NULL) : NULL;
    char *whereabouts =
        format_text("%s\n%s\n%s", passing ? passing : "", folder ? folder : "", name);
    const uint64_t place = hash_text(whereabouts);
    const char *slash = strrchr(name, '/');
    const char *end = slash ? slash + 1 : name;

    free(whereabouts);
    free(passing);
    while (strlen(end) > LONGEST_COPY_NAME || (*end & 0xC0) == 0x80)
        end++;
    return format_text("copies/%016" PRIx64 "/%s", place, end);
}

/* `name` may lack the ending that the file at `path` has. */
static bool copy_in(const struct file_key *key, const struct library *library, const char *path,
                    const char *name, const char *copy_name, struct error *error)
{
    if (!library->own)
        return fail(error, "there is no folder to save in; set HOME or XDG_DATA_HOME");

    const bool has_ending = strcmp(path + strlen(path) - strlen(name), name) == 0;
    char *copy = format_text("%s/%s/%s%s", library->own, library_subfolder(key->kind), copy_name,
                             has_ending ? "" : strrchr(path, '.'));
    const bool ok = file_copy(path, copy, error);

    free(copy);
    return ok;
}

static bool rename_file(const struct file_key *key, struct patch *patch,
                        const struct library *library, const char *folder, struct error *missing,
                        struct error *error)
{
    const char *name = file_key_name(key, patch);
    struct error cause, unused;
    char *path = file_key_find(key, library, patch->folder, name, &cause);
    char *copy_name = name_copy(library, patch->folder, name);
    bool ok = true;

    if (!path) {
        path = library_find(library, key->kind, copy_name, &unused);
        if (path)
            ok = patch_assign(patch, key->key, copy_name, error);
        else if (!key->is_built_in || !key->is_built_in(name))
            missing_add(missing, &cause);
    } else if (!leads_to(key, library, folder, name, path)) {
        const char *known = name_in_library(key, library, path);

        ok = (known || copy_in(key, library, path, name, copy_name, error)) &&
             patch_assign(patch, key->key, known ? known : copy_name, error);
    }
    free(copy_name);
    free(path);
    return ok;
}

/* NOLINTBEGIN(misc-no-recursion): layers are never deeper than DEEPEST_LAYER */

/* The copy is written from what was loaded, so that it finds its own files too. */
static bool copy_layer(const struct layer *layer, const struct library *library,
                       const char *copy_name, struct error *missing, struct error *error)
{
    char *path = library_own_path(library, LIBRARY_PATCH, copy_name, error);
    struct patch *copy = patch_copy(layer->patch);
    struct buffer text = {0};
    bool ok = path && file_keys_rename(copy, library, NULL, missing, error);

    if (ok)
        patch_file_format(copy, &text);
    ok = ok && file_update(path, &text, error);
    buffer_free(&text);
    asset_release(copy);
    free(path);
    return ok;
}

static bool rename_layer(struct layer *layer, const char *origin, const struct library *library,
                         const char *folder, struct error *missing, struct error *error)
{
    const struct file_key key = {.kind = names_an_instrument(layer->name) ? LIBRARY_INSTRUMENT
                                                                          : LIBRARY_PATCH};
    struct error cause;
    char *path = file_key_find(&key, library, origin, layer->name, &cause);
    const bool stays = path ? leads_to(&key, library, folder, layer->name, path)
                            : library_factory_file(key.kind, layer->name) != NULL;
    const char *known = path && !stays ? name_in_library(&key, library, path) : NULL;
    char *copy = name_copy(library, origin, layer->name);
    char *copy_name = format_text("%s%s", copy, key.kind == LIBRARY_PATCH ? "" : ".ini");
    bool ok = true;

    if (known && !strchr(known, ','))
        layer_rename(layer, known);
    else if (!stays && !layer->patch)
        missing_add(missing, path ? &(struct error){"a layer's patch did not load"} : &cause);
    else if (!stays && (ok = copy_layer(layer, library, copy_name, missing, error)))
        layer_rename(layer, copy_name);
    free(copy_name);
    free(copy);
    free(path);
    return ok;
}

bool file_keys_rename(struct patch *patch, const struct library *library, const char *folder,
                      struct error *missing, struct error *error)
{
    for (const struct file_key *key = file_keys; key->key; key++)
        if (file_key_name(key, patch) && !rename_file(key, patch, library, folder, missing, error))
            return false;
    for (size_t i = 0; i < patch->layers.count; i++)
        if (!rename_layer(&patch->layers.items[i], patch->folder, library, folder, missing, error))
            return false;
    return true;
}

/* NOLINTEND(misc-no-recursion) */
