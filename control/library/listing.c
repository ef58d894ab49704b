#include "control/library/listing.h"

#include <stdlib.h>
#include <string.h>

#include "control/formats/patch_file.h"
#include "control/formats/tracks/track_file.h"

struct lister {
    struct listing *listing;
    enum library_kind kind;
};

/* Returns false if the listing is full. */
static bool add(void *context, const char *name, const char *path)
{
    const struct lister *lister = context;
    struct listing *listing = lister->listing;

    /* Any text may end in .txt, so a track file is known by its content. */
    if (lister->kind == LIBRARY_TRACKS && path && !track_file_is_at(path))
        return true;
    for (size_t i = 0; i < listing->count; i++)
        if (strcmp(listing->items[i].name, name) == 0)
            return true;
    if (listing->count == MAX_LISTED)
        return false;
    listing->items =
        grow(listing->items, &listing->capacity, listing->count + 1, sizeof *listing->items);
    listing->items[listing->count++] = (struct listed){duplicate_text(name), NULL};
    return true;
}

/* Returns the patch's description, or the error if it cannot be read. */
static char *describe_patch(const struct library *library, const char *name)
{
    struct library_file file;
    struct patch *patch = NULL;
    struct error error;

    if (library_read(library, LIBRARY_PATCH, name, false, &file, &error))
        patch = library_format(LIBRARY_PATCH, &file)
                    ->read.patch(file.path, file.content.data, file.content.size, &error);

    char *description = duplicate_text(patch ? patch->description : error.text);

    asset_release(patch);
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
    const bool ok = library_each_name(library, kind, add, &(struct lister){listing, kind});

    if (listing->count > 0)
        qsort(listing->items, listing->count, sizeof *listing->items, compare_names);
    for (size_t i = 0; i < listing->count; i++)
        listing->items[i].description = kind == LIBRARY_PATCH
                                            ? describe_patch(library, listing->items[i].name)
                                            : duplicate_text("");
    return ok || fail(error, "only the first %d files were listed, and there are more", MAX_LISTED);
}

void listing_free(struct listing *listing)
{
    for (size_t i = 0; i < listing->count; i++) {
        free(listing->items[i].name);
        free(listing->items[i].description);
    }
    free(listing->items);
}
