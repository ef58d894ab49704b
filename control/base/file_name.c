#include "control/base/file_name.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/text.h"

bool library_check_name(const char *name, struct error *error)
{
    char safe[4 * MAX_LIBRARY_NAME + 8];

    if (*name == '\0' || strlen(name) > MAX_LIBRARY_NAME)
        return fail(error, "a name has 1 to %d bytes", MAX_LIBRARY_NAME);
    text_escape(safe, sizeof safe, name);
    if (strcmp(safe, name) != 0)
        return fail(error, "'%.64s' is not plain UTF-8 text", name);
    snprintf(safe, sizeof safe, "/%s/", name);
    if (*name == '/' || strstr(safe, "/../"))
        return fail(error, "'%.64s' leads out of the library; a name has no leading / and no ..",
                    name);
    return true;
}

bool library_check_path(const char *path, struct error *error)
{
    return text_count(path, ':') < MAX_LIBRARY_FOLDERS ||
           fail(error, "more than %d folders", MAX_LIBRARY_FOLDERS);
}

const char *path_last_name(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? slash + 1 : path;
}

bool path_is_from_home(const char *path)
{
    return path[0] == '~' && (path[1] == '/' || path[1] == '\0');
}

char *path_expand(const char *path)
{
    const char *home = path_is_from_home(path) ? getenv("HOME") : NULL;

    return home && *home ? format_text("%s%s", home, path + 1) : duplicate_text(path);
}

char *user_folder(const char *variable, const char *fallback)
{
    const char *base = getenv(variable);
    const char *home = getenv("HOME");

    if (base && *base == '/')
        return format_text("%s/partiald", base);
    return home && *home ? format_text("%s/%s/partiald", home, fallback) : NULL;
}
