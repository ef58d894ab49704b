#include "control/library/listing.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "control/formats/patch_file.h"
#include "control/formats/track_file.h"
#include "control/library/factory_tables.h"

static bool add(struct listing *listing, const char *name, size_t length, struct error *error)
{
    for (size_t i = 0; i < listing->count; i++)
        if (strncmp(listing->items[i].name, name, length) == 0 && !listing->items[i].name[length])
            return true;
    if (listing->count == MAX_LISTED)
        return fail(error, "more files than the limit of %d", MAX_LISTED);
    listing->items =
        grow(listing->items, &listing->capacity, listing->count + 1, sizeof *listing->items);
    listing->items[listing->count++] =
        (struct listed){format_text("%.*s", (int)length, name), NULL};
    return true;
}

/* Any text may end in .txt, so a track file is known by its content. */
static bool belongs(const char *folder, const char *file, enum library_kind kind)
{
    char *path = format_text("%s/%s", folder, file);
    struct error unused;
    const bool fits = *file != '.' && library_check_name(file, &unused) &&
                      (kind != LIBRARY_TRACKS || track_file_is_at(path));

    free(path);
    return fits;
}

static bool add_folder(struct listing *listing, const char *folder, enum library_kind kind,
                       struct error *error)
{
    DIR *files = opendir(folder);
    const struct dirent *file;
    bool ok = true;

    while (ok && files && (file = readdir(files))) {
        const size_t length = library_name_length(kind, file->d_name);

        if (length > 0 && file->d_type != DT_DIR && belongs(folder, file->d_name, kind))
            ok = add(listing, file->d_name, length, error);
    }
    if (files)
        closedir(files);
    return ok;
}

/* Returns the patch's description, or the error if it cannot be read. */
static char *describe_patch(const struct library *library, const char *name)
{
    struct library_file file;
    struct patch *patch = NULL;
    struct error error;

    if (library_read(library, LIBRARY_PATCH, name, false, &file, &error))
        patch = library_format(LIBRARY_PATCH, &file)
                    ->read.patch(file.path, file.content.data, file.content.size,
                                 &(struct wanted_file){""}, &error);

    char *description = duplicate_text(patch ? patch->description : error.text);

    patch_release(patch);
    library_file_free(&file);
    return description;
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(((const struct listed *)left)->name, ((const struct listed *)right)->name);
}

bool listing_make(struct listing *listing, const struct library *library, enum library_kind kind,
                  struct error *error)
{
    bool ok = true;

    for (const struct factory_patch *patch = factory_patches; kind == LIBRARY_PATCH && patch->name;
         patch++)
        add(listing, patch->name, strlen(patch->name), error);
    for (size_t i = 0; kind == LIBRARY_TABLE && factory_table_name(i); i++)
        add(listing, factory_table_name(i), strlen(factory_table_name(i)), error);
    for (size_t i = 0; ok && i < library->count; i++) {
        char *subfolder = format_text("%s/%s", library->folders[i], library_subfolder(kind));

        ok = add_folder(listing, subfolder, kind, error) &&
             add_folder(listing, library->folders[i], kind, error);
        free(subfolder);
    }
    if (listing->count > 0)
        qsort(listing->items, listing->count, sizeof *listing->items, compare_names);
    for (size_t i = 0; ok && i < listing->count; i++)
        listing->items[i].description = kind == LIBRARY_PATCH
                                            ? describe_patch(library, listing->items[i].name)
                                            : duplicate_text("");
    return ok;
}

void listing_free(struct listing *listing)
{
    for (size_t i = 0; i < listing->count; i++) {
        free(listing->items[i].name);
        free(listing->items[i].description);
    }
    free(listing->items);
}
