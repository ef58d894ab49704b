#include "control/library/loading.h"

#include <stdlib.h>
#include <string.h>

#include "control/formats/tracks/track_file.h"
#include "control/library/waves.h"
#include "control/model/patch/partial_list.h"

static void *read_tracks(const struct file_place *place, struct error *error)
{
    return track_file_read(place->path, error);
}

/* Reads an instrument, or the text of a patch without the files that it names. */
static void *read_whole(const struct file_place *place, struct error *error)
{
    struct library_file file;
    const bool ok = library_read_at(place, &file, error);
    const struct buffer *bytes = &file.content;
    void *asset = NULL;

    if (ok && place->kind == LIBRARY_PATCH)
        asset = library_format(LIBRARY_PATCH, &file)
                    ->read.patch(file.path, bytes->data, bytes->size, error);
    else if (ok)
        asset = format_default(file_formats, FILE_INSTRUMENT)
                    ->read.instrument(file.path, bytes->data, bytes->size, error);
    library_file_free(&file);
    return asset;
}

static file_reader *const readers[LIBRARY_KINDS] = {
    [LIBRARY_PATCH] = read_whole,
    [LIBRARY_TABLE] = wavetable_read,
    [LIBRARY_TRACKS] = read_tracks,
    [LIBRARY_INSTRUMENT] = read_whole,
};

bool library_load_ref(const struct library *library, enum library_kind kind, size_t cycle,
                      struct file_ref *ref, struct error *error)
{
    struct file_place place;

    if (library_locate(library, kind, ref->name, false, &place, error)) {
        place.cycle = kind == LIBRARY_TABLE ? cycle : 0;
        ref->asset = cache_get(library->cache, &place, readers[kind], error);
    }
    free(place.path);
    return ref->asset != NULL;
}

static bool import_cycle(struct patch *patch, struct error *error)
{
    patch->cycle = patch->wavetable.table;
    patch->wavetable.table = NULL;
    return partial_list_import(&patch->partials, patch->cycle->cycle, patch->values.partials,
                               error) ||
           fail_at(error, "%s", patch->wavetable.name);
}

bool names_an_instrument(const char *name)
{
    return format_by_ending(file_formats, FILE_INSTRUMENT, name) != NULL;
}

/* Takes the reference to what was read over, and makes a patch of it that lacks its other files. */
static struct patch *make_patch(const struct file_place *place, const char *name, void *asset)
{
    struct patch *patch = place->kind == LIBRARY_PATCH ? patch_copy(asset) : patch_create();

    if (place->kind == LIBRARY_PATCH) {
        patch->origin = asset;
    } else {
        snprintf(patch->measured[0].name, sizeof patch->measured[0].name, "%s", name);
        patch->measured[0].instrument = asset;
    }
    patch->folder = place->factory ? NULL : folder_of(place->path);
    text_escape(patch->name, sizeof patch->name, name);
    return patch;
}

/* NOLINTBEGIN(misc-no-recursion): layers are never deeper than DEEPEST_LAYER */

/* The patches that are being loaded, from the outermost in. */
struct nesting {
    const struct patch *origins[DEEPEST_LAYER + 1];
    size_t depth, layers;
};

static bool load_files(const struct library *library, struct patch *patch, struct nesting *nesting,
                       struct error *error);

static struct patch *load_patch(const struct library *library, const char *name, bool trusted,
                                struct nesting *nesting, struct error *error)
{
    const enum library_kind kind = names_an_instrument(name) ? LIBRARY_INSTRUMENT : LIBRARY_PATCH;
    const char *slash = trusted ? strrchr(name, '/') : NULL;
    struct file_place place;
    void *asset = library_locate(library, kind, name, trusted, &place, error)
                      ? cache_get(library->cache, &place, readers[kind], error)
                      : NULL;
    struct patch *patch = asset ? make_patch(&place, slash ? slash + 1 : name, asset) : NULL;
    bool ok = patch != NULL;

    for (size_t i = 0; ok && i < nesting->depth; i++)
        ok = nesting->origins[i] != asset || fail(error, "%s includes itself", place.path);
    ok = ok && (load_files(library, patch, nesting, error) || fail_at(error, "%s", place.path));
    free(place.path);
    if (!ok)
        asset_release(patch);
    return ok ? patch : NULL;
}

static bool load_file(const struct library *library, struct patch *patch,
                      const struct patch_file *file, struct nesting *nesting, struct error *error)
{
    struct file_ref *ref = file->ref;

    if (ref->asset || !patch_needs(patch, ref))
        return true;
    if (file->kind != LIBRARY_PATCH)
        return library_load_ref(library, file->kind, patch->values.cycle, ref, error) &&
               (file->kind != LIBRARY_TABLE || !ref->table->cycle || import_cycle(patch, error));
    if (nesting->depth == DEEPEST_LAYER)
        return fail(error, "layers go deeper than the limit of %d", DEEPEST_LAYER);
    if (++nesting->layers > MAX_LAYERS)
        return fail(error, TOO_MANY_LAYERS, MAX_LAYERS);
    nesting->origins[nesting->depth++] = patch->origin;
    ref->patch = load_patch(library, ref->name, false, nesting, error);
    nesting->depth--;
    return ref->patch != NULL;
}

static bool load_files(const struct library *library, struct patch *patch, struct nesting *nesting,
                       struct error *error)
{
    struct library nearby = library_beside(library, patch->folder);
    struct patch_file file;
    bool ok = true;

    for (size_t i = 0; ok && patch_file_at(patch, i, &file); i++)
        ok = load_file(&nearby, patch, &file, nesting, error) || fail_at(error, "%s", file.key);
    library_free(&nearby);

    /* Only the patch's own layers are checked, since the files of those may have changed. */
    for (size_t i = 0; ok && i < patch->knobs.count; i++) {
        const uint32_t number = patch->knobs.items[i].path & UINT8_MAX;

        ok = number == 0 || layers_find(&patch->layers, number) ||
             fail(error, "there are keys for layer %u, but no such layer", number);
    }
    return ok;
}

/* NOLINTEND(misc-no-recursion) */

struct patch *library_load_patch(const struct library *library, const char *name, bool trusted,
                                 struct error *error)
{
    return load_patch(library, name, trusted, &(struct nesting){.depth = 0}, error);
}

bool library_load_file(const struct library *library, struct patch *patch,
                       const struct patch_file *file, struct error *error)
{
    struct nesting nesting = {.layers = MAX(layers_count(patch), 1) - 1};

    return load_file(library, patch, file, &nesting, error);
}

bool library_load_files(const struct library *library, struct patch *patch, struct error *error)
{
    return load_files(library, patch, &(struct nesting){.depth = 0}, error);
}

bool library_load_tuning(const struct library *library, const char *scale, const char *keymap,
                         bool trusted, struct tuning *tuning, struct error *error)
{
    const bool mapped = keymap && *keymap;
    struct library_file scl, kbm = {0};
    const bool ok =
        library_read(library, LIBRARY_SCALE, scale, trusted, &scl, error) &&
        (!mapped || library_read(library, LIBRARY_KEYMAP, keymap, trusted, &kbm, error)) &&
        library_format(LIBRARY_SCALE, &scl)->read.scale(&scl, mapped ? &kbm : NULL, tuning, error);

    library_file_free(&scl);
    library_file_free(&kbm);
    return ok;
}
