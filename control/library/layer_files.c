#include "control/library/layer_files.h"

#include <stdlib.h>
#include <string.h>

#include "control/library/endings.h"
#include "control/library/file_keys.h"
#include "control/library/instruments.h"
#include "control/library/presets.h"

/* NOLINTBEGIN(misc-no-recursion): layers are never deeper than DEEPEST_LAYER */

/* The patches that are being loaded, from the outermost in. */
struct nesting {
    const char *sources[DEEPEST_LAYER + 1];
    size_t depth, layers;
};

static struct patch *load_nested(const struct library *library, const char *name, bool trusted,
                                 struct nesting *nesting, char **source, struct error *error);

static bool is_same_source(const char *a, const char *b)
{
    return a && b &&
           (strcmp(a, b) == 0 || (strchr(a, '/') && strchr(b, '/') && file_is_same(a, b)));
}

static bool count_layers(struct nesting *nesting, size_t count, struct error *error)
{
    nesting->layers += count;
    return nesting->layers <= MAX_LAYERS ||
           fail(error, "more layers than the limit of %d in all", MAX_LAYERS);
}

static bool load_layer(const struct library *library, struct layer *layer, struct nesting *nesting,
                       struct error *error)
{
    const bool trusted = library->follows_home && path_is_from_home(layer->name);

    if (nesting->depth > DEEPEST_LAYER)
        return fail(error, "layers go deeper than the limit of %d", DEEPEST_LAYER);
    layer->patch = load_nested(library, layer->name, trusted, nesting, &layer->source, error);
    return layer->patch != NULL;
}

/* Layers that name the same patch read it once. */
static bool load_layers(const struct library *library, struct layer_list *list,
                        struct nesting *nesting, struct error *error)
{
    bool ok = count_layers(nesting, list->count, error);

    for (size_t i = 0; ok && i < list->count; i++) {
        struct layer *layer = &list->items[i];
        const struct layer *twin = list->items;

        while (strcmp(twin->name, layer->name) != 0)
            twin++;
        if (twin == layer) {
            ok = load_layer(library, layer, nesting, error) ||
                 fail_at(error, LAYERS_PREFIX "%u", layer->number);
        } else {
            layer->patch = patch_copy(twin->patch);
            layer->source = twin->source ? duplicate_text(twin->source) : NULL;
            ok = count_layers(nesting, layers_count(twin->patch), error);
        }
    }
    return ok;
}

static struct patch *load_with_files(const struct library *library, const struct library_file *file,
                                     struct nesting *nesting, struct error *error)
{
    for (size_t i = 0; i < nesting->depth; i++) {
        if (is_same_source(nesting->sources[i], file->path)) {
            error_set(error, "%s includes itself", file->path);
            return NULL;
        }
    }
    char *folder = folder_of(file->path);
    struct library nearby = library_beside(library, folder);
    struct patch *patch = library_parse_patch(library, folder, file, error);

    nesting->sources[nesting->depth++] = file->path;
    if (patch && !(file_keys_load(patch, &nearby, error) &&
                   load_layers(&nearby, &patch->layers, nesting, error))) {
        error_locate(error, "%s", file->path);
        asset_release(patch);
        patch = NULL;
    }
    nesting->depth--;
    library_free(&nearby);
    free(folder);
    return patch;
}

static struct patch *load_nested(const struct library *library, const char *name, bool trusted,
                                 struct nesting *nesting, char **source, struct error *error)
{
    struct library_file file = {0};
    struct patch *patch = NULL;

    if (names_an_instrument(name))
        patch = library_load_bare_instrument(library, name, trusted, error);
    else if (library_read(library, LIBRARY_PATCH, name, trusted, &file, error))
        patch = load_with_files(library, &file, nesting, error);
    if (patch) {
        const char *slash = trusted ? strrchr(name, '/') : NULL;

        text_escape(patch->name, sizeof patch->name, slash ? slash + 1 : name);
    }
    if (patch && source && file.path)
        *source = duplicate_text(file.path);
    library_file_free(&file);
    return patch;
}

struct patch *library_load_patch(const struct library *library, const char *name, bool trusted,
                                 struct error *error)
{
    return load_nested(library, name, trusted, &(struct nesting){.depth = 0}, NULL, error);
}

bool library_load_layer(const struct library *library, struct layer *layer, struct error *error)
{
    return layer->patch ||
           load_layer(library, layer, &(struct nesting){.depth = 1, .layers = 1}, error);
}

bool layers_exclude(const struct patch *patch, const char *name, const char *path,
                    struct error *error)
{
    const size_t stem = endings_stem_length(FILE_PATCH, name);

    for (size_t i = 0; patch && i < patch->layers.count; i++) {
        const struct layer *layer = &patch->layers.items[i];

        if (is_same_source(layer->source, path) ||
            (endings_stem_length(FILE_PATCH, layer->name) == stem &&
             strncmp(layer->name, name, stem) == 0))
            return fail(
                error,
                "'%.255s' is one of its layers, so it would include itself; choose another name",
                name);
        if (!layers_exclude(layer->patch, name, path, error))
            return false;
    }
    return true;
}

/* NOLINTEND(misc-no-recursion) */
