/*
 * Gives the files that a saved patch or state names such names as will find them again. The loader
 * thread, or an offline program.
 */
#pragma once

#include "control/library/library.h"
#include "control/model/patch/patch.h"

struct renaming {
    const struct library *library;
    const char *folder;   /* where the patch is being saved; NULL for a state */
    struct error missing; /* starts empty, and lists the files that are nowhere to be found */
};

/*
 * If its name would not lead to the file from the new place, the file gets its name in the library,
 * and is first copied into the user's own folder if it lies outside. `origin` is the folder of the
 * patch that names it, or NULL. A missing file keeps its name. It fails only if a copy does.
 */
bool rename_file(struct renaming *renaming, enum library_kind kind, struct file_ref *ref,
                 const char *origin, struct error *error);

/* Does that for each file of a patch. */
bool rename_files(struct renaming *renaming, struct patch *patch, struct error *error);

/* Returns the path of a file that a patch in `folder` names, which the caller frees, or NULL. */
char *library_find_beside(const struct library *library, const char *folder, enum library_kind kind,
                          const char *name);

/* Adds a cause to a list of them, unless it is there already. */
void missing_add(struct error *missing, const struct error *cause);
