#include "control/library/library.h"

#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/text.h"
#include "control/formats/format.h"

static const struct {
    enum file_kind file_kind;
    const char *noun, *subfolder;
    size_t limit; /* in bytes, for the kinds that library_read() reads whole */
} kinds[] = {
    [LIBRARY_PATCH] = {FILE_PATCH, "patch", "patches", 1 << 20},
    [LIBRARY_SCALE] = {FILE_SCALE, "scale", "tunings", 1 << 20},
    [LIBRARY_KEYMAP] = {FILE_KEYMAP, "keyboard map", "tunings", 1 << 20},
    [LIBRARY_STATE] = {FILE_STATE, "state", "states", 512 << 20},
    [LIBRARY_TABLE] = {FILE_TABLE, "sound file", "tables", 0},
    [LIBRARY_TRACKS] = {FILE_TRACKS, "track file", "tracks", 0},
};

void library_add_folder(struct library *library, const char *folder)
{
    if (folder && *folder && library->count < COUNT_OF(library->folders))
        library->folders[library->count++] = duplicate_text(folder);
}

/* Returns the data folder relative to the program, so that an installation can be moved. */
static char *installed_folder(void)
{
    char *program = realpath("/proc/self/exe", NULL);
    char *folder =
        format_text("%s/%s", program ? dirname(program) : "/usr/bin", PARTIALD_BIN_TO_DATA);

    free(program);
    return folder;
}

void library_init(struct library *library, const char *first, const char *path)
{
    char *copy = *path ? duplicate_text(path) : installed_folder();

    *library = (struct library){.own = user_folder("XDG_DATA_HOME", ".local/share")};
    library_add_folder(library, first);
    library_add_folder(library, library->own);
    for (char *rest = copy; rest;) {
        const char *folder = text_trim(strsep(&rest, ":"));
        const char *home = strncmp(folder, "~/", 2) == 0 ? getenv("HOME") : NULL;
        char *expanded = format_text("%s%s", home ? home : "", folder + (home != NULL));

        library_add_folder(library, expanded);
        free(expanded);
    }
    free(copy);
}

struct library library_copy(const struct library *library)
{
    struct library copy = {.own = library->own ? duplicate_text(library->own) : NULL};

    for (size_t i = 0; i < library->count; i++)
        library_add_folder(&copy, library->folders[i]);
    return copy;
}

void library_free(struct library *library)
{
    for (size_t i = 0; i < library->count; i++)
        free(library->folders[i]);
    free(library->own);
    *library = (struct library){0};
}

/* Takes `path` over. Only a regular file will do: opening a pipe could wait for ever. */
static bool try_path(char *path, struct library_file *file)
{
    size_t size;

    if (file_is_regular(path, &size))
        file->path = path;
    else
        free(path);
    return file->path != NULL;
}

static bool try_folder(const char *folder, enum library_kind kind, const char *name,
                       const char *ending, struct library_file *file)
{
    /* A patch's track file may lie beside it, and a saved state has to find that again. */
    return try_path(format_text("%s/%s/%s%s", folder, kinds[kind].subfolder, name, ending), file) ||
           try_path(format_text("%s/%s%s", folder, name, ending), file) ||
           (kind == LIBRARY_TRACKS &&
            try_path(
                format_text("%s/%s/%s%s", folder, kinds[LIBRARY_PATCH].subfolder, name, ending),
                file));
}

static bool search(const struct library *library, enum library_kind kind, const char *name,
                   struct library_file *file)
{
    for (size_t i = 0; i < library->count; i++) {
        const char *ending;

        for (size_t e = 0; (ending = format_ending_at(kinds[kind].file_kind, e)); e++)
            if (try_folder(library->folders[i], kind, name, ending, file))
                return true;
        if (strchr(name, '.') && try_folder(library->folders[i], kind, name, "", file))
            return true;
    }
    return false;
}

static bool read_factory_patch(const char *name, struct library_file *file, struct error *error)
{
    struct nearest nearest = {.typed = name};

    for (const struct factory_patch *patch = factory_patches; patch->name; patch++) {
        if (text_equals(name, patch->name)) {
            file->path = duplicate_text(patch->name);
            buffer_append(&file->content, patch->text, patch->size);
            return true;
        }
        nearest_consider(&nearest, patch->name);
    }
    return fail(error, "the library has no patch '%.255s'; did you mean '%s'?", name, nearest.name);
}

static void fail_to_find(enum library_kind kind, const char *name, struct error *error)
{
    error_set(error, "the library has no %s '%.255s'; see library.path", kinds[kind].noun, name);
}

bool library_read(const struct library *library, enum library_kind kind, const char *name,
                  bool trusted, struct library_file *file, struct error *error)
{
    *file = (struct library_file){0};
    if (!(trusted && strpbrk(name, "/.") && try_path(duplicate_text(name), file))) {
        if (!library_check_name(name, error))
            return trusted && fail(error, "there is no %s file '%.255s'", kinds[kind].noun, name);
        search(library, kind, name, file);
    }
    if (file->path)
        return file_read(file->path, kinds[kind].limit, &file->content, error);
    if (kind == LIBRARY_PATCH)
        return read_factory_patch(name, file, error);
    fail_to_find(kind, name, error);
    return false;
}

void library_file_free(struct library_file *file)
{
    free(file->path);
    buffer_free(&file->content);
}

const struct file_format *library_format(enum library_kind kind, const struct library_file *file)
{
    return format_detect(file_formats, kinds[kind].file_kind, file->path, file->content.data,
                         file->content.size);
}

char *library_find(const struct library *library, enum library_kind kind, const char *name,
                   struct error *error)
{
    struct library_file file = {0};

    if (library_check_name(name, error) && !search(library, kind, name, &file))
        fail_to_find(kind, name, error);
    return file.path;
}

const char *library_subfolder(enum library_kind kind)
{
    return kinds[kind].subfolder;
}

size_t library_name_length(enum library_kind kind, const char *file)
{
    const char *dot = strrchr(file, '.'), *ending;

    /* A search adds only lower-case endings, so one in another case stays part of the name. */
    for (size_t i = 0; dot && (ending = format_ending_at(kinds[kind].file_kind, i)); i++)
        if (text_equals(dot, ending))
            return strcmp(dot, ending) == 0 ? (size_t)(dot - file) : strlen(file);
    return 0;
}

char *library_own_path(const struct library *library, enum library_kind kind, const char *name,
                       struct error *error)
{
    const char *dot = strrchr(name, '.');
    const char *ending = format_default(file_formats, kinds[kind].file_kind)->endings[0];

    if (!library->own) {
        error_set(error, "there is no folder to save in; set HOME or XDG_DATA_HOME");
        return NULL;
    }
    return format_text("%s/%s/%s%s", library->own, kinds[kind].subfolder, name,
                       dot && strcmp(dot, ending) == 0 ? "" : ending);
}
