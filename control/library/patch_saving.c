#include "control/library/patch_saving.h"

#include <stdlib.h>
#include <string.h>

#include "control/formats/ini_file.h"
#include "control/formats/patch_writer.h"
#include "control/library/endings.h"
#include "control/library/loading.h"
#include "control/library/renaming.h"

#define WOULD_NOT_LOAD "not saved, because it would not load"

/* The file that is being saved to. */
struct destination {
    const struct library *library;
    char *path;
    char *folder;      /* NULL if it does not exist yet */
    bool is_own;       /* the path is where a new file of this name would go */
    struct buffer old; /* the text that it has now */
};

/* A single cycle in spectrum.file gives the patch partials, so that file is loaded too. */
static struct patch *read_text(const void *context, const struct buffer *text)
{
    const struct destination *to = context;
    struct error unused;
    struct patch *patch = patch_file_parse(to->path, text->data, text->size, &unused);
    struct library nearby = library_beside(to->library, to->folder);
    const bool ok =
        patch &&
        library_load_file(&nearby, patch,
                          &(struct patch_file){"", LIBRARY_TABLE, &patch->wavetable}, &unused);

    library_free(&nearby);
    if (!ok)
        asset_release(patch);
    return ok ? patch : NULL;
}

static bool is_patch_text(const struct destination *to)
{
    const struct library_file file = {.path = to->path, .content = to->old};
    struct error unused;
    struct patch *patch = library_format(LIBRARY_PATCH, &file)->write.patch == patch_file_format
                              ? patch_file_parse(to->path, to->old.data, to->old.size, &unused)
                              : NULL;
    const bool is_patch = patch != NULL;

    asset_release(patch);
    return is_patch;
}

/* Whether the file came with the program. A library without a path ends in the installed folder. */
static bool is_installed(const char *name, const char *path)
{
    struct library standard, installed = {0};
    struct error unused;

    library_init(&standard, NULL, "", "");
    library_add_folder(&installed, standard.folders[standard.count - 1]);

    char *found = library_find(&installed, LIBRARY_PATCH, name, &unused);
    const bool same = found && file_is_same(found, path);

    free(found);
    library_free(&installed);
    library_free(&standard);
    return same;
}

/* Returns the file that the name leads to, or NULL. A user's patch may replace a factory patch. */
static char *find_existing(const struct library *library, const char *name, const char *own)
{
    struct error unused;
    char *found = library_find(library, LIBRARY_PATCH, name, &unused);

    if (found && !(own && file_is_same(found, own)) && is_installed(name, found)) {
        free(found);
        return NULL;
    }
    return found;
}

/* The settings find a patch beside the configuration file, but only if the library has none. */
static bool hides_nothing(const struct library *library, const char *name, struct error *error)
{
    char *stem = library->beside ? format_text("%s/%s", library->beside, name) : NULL;
    char *hidden = stem ? endings_find(FILE_PATCH, &stem, 1) : NULL;
    const bool ok = !hidden || fail(error,
                                    "a new '%.255s' would hide %s; choose another name, or move "
                                    "that file into the library",
                                    name, hidden);

    free(hidden);
    free(stem);
    return ok;
}

/*
 * A second file of one name would hide the first or be hidden by it, so the save goes to the file
 * that the name already leads to. A name can lead to any file of the library, though, and one that
 * is not a patch of ours is left alone.
 */
static bool choose_destination(struct destination *to, const char *name, struct error *error)
{
    if (names_an_instrument(name))
        return fail(error,
                    "'%.255s' would load an instrument file, and not this patch; choose a name "
                    "without that ending",
                    name);

    char *own = library_own_path(to->library, LIBRARY_PATCH, name, error);
    char *found = find_existing(to->library, name, own);

    to->path = found ? found : own;
    to->is_own = own && (!found || file_is_same(found, own));
    if (found)
        free(own);
    if (!to->path)
        return false;
    to->folder = folder_of(to->path);
    if (!found)
        return hides_nothing(to->library, name, error);
    return file_read(found, INI_FILE_LIMIT, &to->old, error) &&
           (to->is_own || is_patch_text(to) ||
            fail(error,
                 "'%.255s' stands for %s, which is not a patch that can be saved over; "
                 "choose another name",
                 name, found));
}

/* A file that the old text names in other words keeps the name that its author gave it. */
static void keep_old_names(struct patch *patch, const struct destination *to)
{
    struct patch *old = read_text(to, &to->old);
    struct patch_file file;

    for (size_t i = 0; old && patch_file_at(patch, i, &file) && file.kind != LIBRARY_PATCH; i++) {
        const char *was = patch_file_named(old, file.key)->name;
        char *one = *was ? library_find_beside(to->library, to->folder, file.kind, was) : NULL;
        char *other =
            one ? library_find_beside(to->library, to->folder, file.kind, file.ref->name) : NULL;

        if (other && file_is_same(one, other))
            snprintf(file.ref->name, sizeof file.ref->name, "%s", was);
        free(one);
        free(other);
    }
    asset_release(old);
}

/* NOLINTBEGIN(misc-no-recursion): layers are never deeper than DEEPEST_LAYER */

/* Whether a layer at any depth would lead to the saved file, by that name or by another. */
static bool has_layer(const struct patch *patch, const struct destination *to, const char *name)
{
    const size_t stem = endings_stem_length(FILE_PATCH, name);
    bool has = false;

    for (size_t i = 0; !has && i < patch->layers.count; i++) {
        const struct file_ref *layer = &patch->layers.items[i].file;
        char *path = library_find_beside(to->library, patch->folder, LIBRARY_PATCH, layer->name);

        has = (path && file_is_same(path, to->path)) || has_layer(layer->patch, to, name) ||
              (endings_stem_length(FILE_PATCH, layer->name) == stem &&
               strncmp(layer->name, name, stem) == 0);
        free(path);
    }
    return has;
}

/* NOLINTEND(misc-no-recursion) */

/* The layers' files may have changed since they were loaded, so this goes by what they are now. */
static bool check_layers(const struct patch *patch, const struct destination *to, const char *name,
                         struct error *error)
{
    struct patch *trial = patch_copy(patch);

    free(trial->folder);
    trial->folder = to->folder ? duplicate_text(to->folder) : NULL;
    asset_release(trial->origin);
    trial->origin = NULL;
    for (size_t i = 0; i < trial->layers.count; i++) {
        asset_release(trial->layers.items[i].file.asset);
        trial->layers.items[i].file.asset = NULL;
    }
    const bool ok =
        (library_load_files(to->library, trial, error) || fail_at(error, WOULD_NOT_LOAD)) &&
        (!has_layer(trial, to, name) ||
         fail(error,
              "'%.255s' is one of its layers, so it would include itself; choose another name",
              name));

    asset_release(trial);
    return ok;
}

static bool write_text(const struct destination *to, const struct buffer *text, struct error *error)
{
    if (to->old.size > 0 && text->size == to->old.size &&
        memcmp(text->data, to->old.data, text->size) == 0)
        return true;

    char *backup = format_text("%s.bak", to->path);
    const bool ok = (to->old.size == 0 || file_update(backup, &to->old, error)) &&
                    file_update(to->path, text, error);

    free(backup);
    return ok ||
           (!to->is_own &&
            fail(error, "%s; choose another name, which is saved in your own folder", error->text));
}

static bool save(struct destination *to, const char *name, struct patch *patch, struct error *error)
{
    struct renaming renaming = {to->library, to->folder, .missing = {""}};
    struct buffer text = {0};

    if (!rename_files(&renaming, patch, error))
        return false;
    if (*renaming.missing.text)
        return fail(error, WOULD_NOT_LOAD ": %s", renaming.missing.text);
    if (!check_layers(patch, to, name, error))
        return false;
    if (to->old.size > 0) {
        keep_old_names(patch, to);
        patch_file_revise(patch, &to->old, (struct patch_text_reader){read_text, to}, &text);
    } else {
        patch_file_format(patch, &text);
    }
    const bool ok = write_text(to, &text, error);

    buffer_free(&text);
    return ok;
}

bool library_save_patch(const struct library *library, const char *name, const struct patch *patch,
                        struct error *error)
{
    struct destination to = {.library = library};
    struct patch *copy = patch_copy(patch);
    const bool ok = choose_destination(&to, name, error) && save(&to, name, copy, error);

    asset_release(copy);
    buffer_free(&to.old);
    free(to.folder);
    free(to.path);
    return ok;
}
