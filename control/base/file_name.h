/* The names of files in the library, and the user's folders. Any thread; nothing here reads a disk.
 */
#pragma once

#include "control/base/error.h"
#include "control/base/memory.h"

enum {
    MAX_LIBRARY_FOLDERS = 32,
    MAX_LIBRARY_NAME = 255,
};

/* A file that has been read whole. */
struct library_file {
    char *path;
    struct buffer content;
};

/* Refuses a name that would lead out of the library's folders. */
bool library_check_name(const char *name, struct error *error);
bool library_check_path(const char *path, struct error *error);

/* `variable`, or `fallback` under the home folder, then "/partiald". To be freed; or NULL. */
char *user_folder(const char *variable, const char *fallback);
