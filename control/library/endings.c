#include "control/library/endings.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/file.h"
#include "control/base/text.h"

size_t endings_stem_length(enum file_kind kind, const char *name)
{
    const char *dot = format_by_ending(file_formats, kind, name) ? strrchr(name, '.') : NULL;

    return dot ? (size_t)(dot - name) : strlen(name);
}

size_t endings_name_length(enum file_kind kind, const char *file)
{
    const size_t stem = endings_stem_length(kind, file);

    for (const char *c = file + stem; *c; c++)
        if (*c != ascii_lower(*c))
            return strlen(file);
    return file[stem] ? stem : 0;
}

/* Takes `path` over, and returns it if it is a regular file. */
static char *keep_if_regular(char *path)
{
    size_t size;

    if (file_is_regular(path, &size))
        return path;
    free(path);
    return NULL;
}

/* Whether the file has the name with an ending of the kind added, or with its own in any case. */
static bool matches(enum file_kind kind, const char *name, const char *file)
{
    const size_t stem = endings_stem_length(kind, file);

    return file[stem] && strncmp(file, name, stem) == 0 &&
           (name[stem] == '\0' || text_equals(name + stem, file + stem));
}

/* Of several files that match, the last by name is taken, so that the choice is always the same. */
static char *find_in_any_case(enum file_kind kind, const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    char *folder = format_text("%.*s", (int)(name - path), path);
    DIR *files = opendir(*folder ? folder : ".");
    const struct dirent *file;
    char *best = NULL;

    while (files && (file = readdir(files))) {
        char *found = matches(kind, name, file->d_name)
                          ? keep_if_regular(format_text("%s%s", folder, file->d_name))
                          : NULL;

        if (found && (!best || strcmp(found, best) > 0)) {
            free(best);
            best = found;
        } else {
            free(found);
        }
    }
    if (files)
        closedir(files);
    free(folder);
    return best;
}

char *endings_find(enum file_kind kind, char *const *paths, size_t count)
{
    const char *ending;
    char *found = NULL;

    for (size_t e = 0; !found && (ending = format_ending_at(kind, e)); e++)
        for (size_t i = 0; !found && i < count; i++)
            found = keep_if_regular(format_text("%s%s", paths[i], ending));
    for (size_t i = 0; !found && i < count; i++) {
        const char *dot = strrchr(paths[i], '.');

        if (dot && !strchr(dot, '/'))
            found = keep_if_regular(duplicate_text(paths[i]));
    }
    for (size_t i = 0; !found && i < count; i++)
        found = find_in_any_case(kind, paths[i]);
    return found;
}
