/*
 * The lines of an SFZ file, with comments removed and its #define and #include carried out. Offline
 * only, on the main thread.
 */
#pragma once

#include "control/base/error.h"

enum {
    SFZ_TEXT_LIMIT = 16 << 20, /* bytes, with all that is included and substituted */
    SFZ_DEEPEST_INCLUDE = 8,
    SFZ_MOST_DEFINES = 1024,
};

/* It may change the line. */
typedef bool sfz_line_handler(void *context, char *line, struct error *error);

/* Stops at the first error, and puts the file and the line in front of it. */
bool sfz_read_lines(const char *path, sfz_line_handler *handler, void *context,
                    struct error *error);

/*
 * Returns the path that a name in an SFZ file stands for, which the caller frees. As on Windows,
 * the name may have backslashes, and letters in the wrong case.
 */
char *sfz_resolve(const char *sfz_path, const char *name);
