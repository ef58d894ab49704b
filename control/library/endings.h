/*
 * File names with and without the endings of their kind, in any letter case. endings_find() waits
 * for the disk, and is for the loader thread or an offline program.
 */
#pragma once

#include "control/formats/format.h"

/* Returns the length of the name without the kind's ending, or all of it if it has none. */
size_t endings_stem_length(enum file_kind kind, const char *name);

/*
 * Returns how many bytes of a file's name are listed, or 0 for another kind of file. An ending that
 * is not in lower case is kept, since a file with the lower-case one would be found first.
 */
size_t endings_name_length(enum file_kind kind, const char *file);

/*
 * Returns the path of a regular file for one of the paths, which may lack their ending or have it
 * in another case; or NULL. The caller frees it. Opening anything else, such as a pipe, could wait
 * for ever.
 */
char *endings_find(enum file_kind kind, char *const *paths, size_t count);
