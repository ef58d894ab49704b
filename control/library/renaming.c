#include "control/library/renaming.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "control/formats/patch_writer.h"
#include "control/library/loading.h"

enum {
    LONGEST_COPY_NAME = 200, /* bytes; with its folders, it stays within MAX_LIBRARY_NAME */
};

char *library_find_beside(const struct library *library, const char *folder, enum library_kind kind,
                          const char *name)
{
    struct library nearby = library_beside(library, folder);
    struct error unused;
    char *path = library_find(&nearby, kind, name, &unused);

    library_free(&nearby);
    return path;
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
static bool leads_to(enum library_kind kind, const struct library *library, const char *folder,
                     const char *name, const char *path)
{
    struct library lasting = {0};

    for (size_t i = passing_folders(library); i < library->count; i++)
        library_add_folder(&lasting, library->folders[i]);

    char *found = library_find_beside(&lasting, folder, kind, name);
    const bool same = found && file_is_same(found, path);

    library_free(&lasting);
    free(found);
    return same;
}

/* Returns the shortest end of the path by which the library finds the file, or NULL. */
static const char *name_in_library(enum library_kind kind, const struct library *library,
                                   const char *path)
{
    for (size_t at = strlen(path); at-- > 0;)
        if (path[at] == '/' && leads_to(kind, library, NULL, path + at + 1, path))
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
static bool copy_in(enum library_kind kind, const struct library *library, const char *path,
                    const char *name, const char *copy_name, struct error *error)
{
    if (!library->own)
        return fail(error, "there is no folder to save in; set HOME or XDG_DATA_HOME");

    const bool has_ending = strcmp(path + strlen(path) - strlen(name), name) == 0;
    char *copy = format_text("%s/%s/%s%s", library->own, library_subfolder(kind), copy_name,
                             has_ending ? "" : strrchr(path, '.'));
    const bool ok = file_copy(path, copy, error);

    free(copy);
    return ok;
}

/* NOLINTBEGIN(misc-no-recursion): layers are never deeper than DEEPEST_LAYER */

/* The copy is written from what was loaded, so that it finds its own files too. */
static bool copy_layer(struct renaming *renaming, const struct patch *patch, const char *copy_name,
                       struct error *error)
{
    char *path = library_own_path(renaming->library, LIBRARY_PATCH, copy_name, error);
    struct renaming inner = {renaming->library, NULL, renaming->missing};
    struct patch *copy = patch_copy(patch);
    struct buffer text = {0};
    bool ok = path && rename_files(&inner, copy, error);

    if (ok)
        patch_file_format(copy, &text);
    ok = ok && file_update(path, &text, error);
    renaming->missing = inner.missing;
    buffer_free(&text);
    asset_release(copy);
    free(path);
    return ok;
}

/* Names a copy in the user's own folder. `path` is NULL, and `cause` says why, for a lost file. */
static bool use_copy(struct renaming *renaming, enum library_kind kind, struct file_ref *ref,
                     const char *origin, const char *path, const struct error *cause,
                     struct error *error)
{
    const struct library *library = renaming->library;
    const bool is_layer = kind == LIBRARY_PATCH;
    char *stem = name_copy(library, origin, ref->name);
    char *name = format_text("%s%s", stem, is_layer && names_an_instrument(stem) ? ".ini" : "");
    char *earlier_copy = library_find_beside(library, NULL, kind, name);
    const bool can_copy = is_layer ? ref->patch != NULL : path != NULL;
    const bool ok = !can_copy || (is_layer ? copy_layer(renaming, ref->patch, name, error)
                                           : copy_in(kind, library, path, ref->name, name, error));

    if (!can_copy && !earlier_copy)
        missing_add(&renaming->missing,
                    path ? &(struct error){"a layer's patch did not load"} : cause);
    else if (ok)
        snprintf(ref->name, sizeof ref->name, "%s", name);
    free(earlier_copy);
    free(name);
    free(stem);
    return ok;
}

bool rename_file(struct renaming *renaming, enum library_kind kind, struct file_ref *ref,
                 const char *origin, struct error *error)
{
    const bool is_layer = kind == LIBRARY_PATCH;
    struct library nearby = library_beside(renaming->library, origin);
    struct file_place place;
    struct error cause;
    const bool is_found = library_locate(
        &nearby, is_layer && names_an_instrument(ref->name) ? LIBRARY_INSTRUMENT : kind, ref->name,
        false, &place, &cause);
    const bool stays =
        is_found && (place.factory || leads_to(place.kind, renaming->library, renaming->folder,
                                               ref->name, place.path));
    const char *known =
        is_found && !stays ? name_in_library(place.kind, renaming->library, place.path) : NULL;
    bool ok = true;

    if (known && !(is_layer && strchr(known, ',')))
        snprintf(ref->name, sizeof ref->name, "%s", known);
    else if (!stays)
        ok = use_copy(renaming, kind, ref, origin, place.path, &cause, error);
    library_free(&nearby);
    free(place.path);
    return ok;
}

bool rename_files(struct renaming *renaming, struct patch *patch, struct error *error)
{
    struct patch_file file;

    for (size_t i = 0; patch_file_at(patch, i, &file); i++)
        if (patch_needs(patch, file.ref) &&
            !rename_file(renaming, file.kind, file.ref, patch->folder, error))
            return false;
    return true;
}

/* NOLINTEND(misc-no-recursion) */
