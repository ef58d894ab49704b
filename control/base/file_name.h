/*
 * Checks the names of library files, and finds the user's folders, without touching the disk. Any
 * thread but the audio thread.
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

/* Returns what follows the last slash. The C libraries disagree on what basename does. */
const char *path_last_name(const char *path);

/* Whether the path is "~" or starts with "~/". */
bool path_is_from_home(const char *path);

/* Returns a copy for the caller to free, with the home folder in place of a leading "~". */
char *path_expand(const char *path);

/*
 * Returns "$variable/partiald", or "$HOME/fallback/partiald" if the variable holds no absolute
 * path. The caller frees it. Returns NULL if there is no home folder either.
 */
char *user_folder(const char *variable, const char *fallback);
