#include "control/library/library.h"

#include <dirent.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/log.h"
#include "control/base/text.h"
#include "control/formats/instrument/instrument_file.h"
#include "control/library/endings.h"

static const struct {
    enum file_kind file_kind;
    const char *noun, *subfolder;
    size_t limit; /* in bytes, for the kinds that library_read() reads whole */
    const struct factory_file *factory;
} kinds[] = {
    [LIBRARY_PATCH] = {FILE_PATCH, "patch", "patches", 1 << 20, factory_patches},
    [LIBRARY_SCALE] = {FILE_SCALE, "scale", "tunings", 1 << 20, factory_scales},
    [LIBRARY_KEYMAP] = {FILE_KEYMAP, "keyboard map", "tunings", 1 << 20, factory_keymaps},
    [LIBRARY_STATE] = {FILE_STATE, "state", "states", 512 << 20, NULL},
    [LIBRARY_TABLE] = {FILE_TABLE, "sound file", "tables", 0, factory_tables},
    [LIBRARY_TRACKS] = {FILE_TRACKS, "track file", "tracks", 0, NULL},
    [LIBRARY_INSTRUMENT] = {FILE_INSTRUMENT, "instrument", "instruments", INSTRUMENT_FILE_LIMIT,
                            factory_instruments},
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

static void add_path_folder(struct library *library, const char *folder)
{
    char *expanded = path_expand(folder);

    library_add_folder(library, expanded);
    if (library->beside && *expanded && *expanded != '/') {
        char *nearby = format_text("%s/%s", library->beside, expanded);

        library_add_folder(library, nearby);
        free(nearby);
    }
    free(expanded);
}

void library_init(struct library *library, const char *first, const char *path, const char *beside)
{
    char *copy = *path ? duplicate_text(path) : installed_folder();

    *library = (struct library){.own = user_folder("XDG_DATA_HOME", ".local/share"),
                                .beside = *beside ? duplicate_text(beside) : NULL,
                                .cache = cache_create()};
    library_add_folder(library, first);
    library_add_folder(library, library->own);
    for (char *rest = copy; rest;)
        add_path_folder(library, text_trim(strsep(&rest, ":")));
    free(copy);
}

struct library library_copy(const struct library *library)
{
    struct library copy = {.own = library->own ? duplicate_text(library->own) : NULL,
                           .beside = library->beside ? duplicate_text(library->beside) : NULL,
                           .follows_home = library->follows_home,
                           .cache = asset_retain(library->cache)};

    for (size_t i = 0; i < library->count; i++)
        library_add_folder(&copy, library->folders[i]);
    return copy;
}

struct library library_beside(const struct library *library, const char *folder)
{
    struct library wider = library_copy(library);

    library_add_folder(&wider, folder);
    wider.follows_home = true;
    return wider;
}

char *folder_of(const char *path)
{
    char *copy = duplicate_text(path);
    char *folder = realpath(dirname(copy), NULL);

    free(copy);
    return folder;
}

void library_free(struct library *library)
{
    for (size_t i = 0; i < library->count; i++)
        free(library->folders[i]);
    free(library->own);
    free(library->beside);
    asset_release(library->cache);
    *library = (struct library){0};
}

/* Returns the path for the name in one of the folder's places for the kind, or NULL. */
static char *search_folder(const char *folder, enum library_kind kind, const char *name)
{
    char *stems[] = {
        format_text("%s/%s/%s", folder, kinds[kind].subfolder, name),
        format_text("%s/%s", folder, name),
        /* A patch's tracks or instrument may lie beside it, and a saved state has to find that
           again. */
        format_text("%s/%s/%s", folder, kinds[LIBRARY_PATCH].subfolder, name),
    };
    char *path = endings_find(kinds[kind].file_kind, stems,
                              kind == LIBRARY_TRACKS || kind == LIBRARY_INSTRUMENT ? 3 : 2);

    for (size_t i = 0; i < COUNT_OF(stems); i++)
        free(stems[i]);
    return path;
}

static char *search(const struct library *library, enum library_kind kind, const char *name)
{
    char *path = NULL;

    for (size_t i = 0; i < library->count && !path; i++)
        path = search_folder(library->folders[i], kind, name);
    return path;
}

/* Looks for a path, whose ending may be left out. A relative one starts at `folder`, if any. */
static char *search_path(const char *folder, enum library_kind kind, const char *name)
{
    char *expanded = path_expand(name);
    char *stem = folder && *expanded != '/' ? format_text("%s/%s", folder, expanded)
                                            : duplicate_text(expanded);
    size_t size;
    char *path = file_is_regular(stem, &size) && strpbrk(name, "/.")
                     ? duplicate_text(stem)
                     : endings_find(kinds[kind].file_kind, &stem, 1);

    free(stem);
    free(expanded);
    return path;
}

static bool visit_folder(const char *folder, enum library_kind kind, library_visitor *visit,
                         void *context)
{
    DIR *files = opendir(folder);
    const struct dirent *file;
    struct error unused;
    bool ok = true;

    while (ok && files && (file = readdir(files))) {
        const size_t length = endings_name_length(kinds[kind].file_kind, file->d_name);

        if (length == 0 || file->d_type == DT_DIR || *file->d_name == '.' ||
            !library_check_name(file->d_name, &unused))
            continue;

        char *name = format_text("%.*s", (int)length, file->d_name);
        char *path = format_text("%s/%s", folder, file->d_name);

        ok = visit(context, name, path);
        free(name);
        free(path);
    }
    if (files)
        closedir(files);
    return ok;
}

bool library_each_name(const struct library *library, enum library_kind kind,
                       library_visitor *visit, void *context)
{
    bool ok = true;

    for (const struct factory_file *file = kinds[kind].factory; ok && file && file->name; file++)
        ok = strchr(file->name, '/') || visit(context, file->name, NULL);
    for (size_t i = 0; ok && i < library->count; i++) {
        char *subfolder = format_text("%s/%s", library->folders[i], kinds[kind].subfolder);

        ok = visit_folder(subfolder, kind, visit, context) &&
             visit_folder(library->folders[i], kind, visit, context);
        free(subfolder);
    }
    return ok;
}

struct hint {
    const char *missing;
    struct nearest nearest;
    char name[MAX_LIBRARY_NAME + 1]; /* a copy of the nearest so far */
};

static bool consider_name(void *context, const char *name, const char *path)
{
    struct hint *hint = context;

    (void)path;
    if (strcmp(name, hint->missing) != 0) /* that one is listed, but is no regular file */
        nearest_consider(&hint->nearest, name);
    if (hint->nearest.name == name) {
        snprintf(hint->name, sizeof hint->name, "%s", name);
        hint->nearest.name = hint->name;
    }
    return true;
}

/* Suggests the nearest patch however far it is, and the nearest of another kind if it is close. */
static void fail_to_find(const struct library *library, enum library_kind kind, const char *name,
                         struct error *error)
{
    char *stem = format_text("%.*s", (int)endings_stem_length(kinds[kind].file_kind, name), name);
    struct hint hint = {name, .nearest.typed = stem};

    library_each_name(library, kind, consider_name, &hint);
    if (hint.nearest.name &&
        (kind == LIBRARY_PATCH || hint.nearest.distance <= 1 + strlen(stem) / 4))
        error_set(error, "the library has no %s '%.255s'; did you mean '%s'?", kinds[kind].noun,
                  name, hint.name);
    else
        error_set(error, "the library has no %s '%.255s'; see library.path", kinds[kind].noun,
                  name);
    free(stem);
}

static const struct factory_file *find_factory_file(enum library_kind kind, const char *name)
{
    const char *ending = format_ending_at(kinds[kind].file_kind, 0);

    for (const struct factory_file *known = kinds[kind].factory; known && known->name; known++) {
        const char *rest = name;

        /* A tuning is often given with its ending. A patch or table with one is a file of the
         * user's. */
        if (text_skip(&rest, known->name) &&
            (*rest == '\0' || (kind != LIBRARY_PATCH && known->text && text_equals(rest, ending))))
            return known;
    }
    return NULL;
}

/* Returns a copy of the path if there is such a file, as seen from the working folder, or NULL. */
static char *take_as_path(const struct library *library, enum library_kind kind, const char *name)
{
    char *path = path_expand(name);
    size_t size;

    if (!strpbrk(name, "/.") || !file_is_regular(path, &size)) {
        free(path);
        return NULL;
    }
    char *other = library->beside ? search_path(library->beside, kind, name) : NULL;

    if (other && !file_is_same(path, other))
        log_line(LOG_WARNING, "%s is taken from the working folder, and not %s", name, other);
    free(other);
    return path;
}

static void fail_to_find_path(const struct library *library, enum library_kind kind,
                              const char *name, struct error *error)
{
    const bool is_relative = *name != '/' && !path_is_from_home(name);

    error_set(error, "there is no %s file '%.255s'", kinds[kind].noun, name);
    if (is_relative)
        error_set(error, "%s in the working folder%s%s", error->text,
                  library->beside ? " or in " : "", library->beside ? library->beside : "");
}

bool library_locate(const struct library *library, enum library_kind kind, const char *name,
                    bool trusted, struct file_place *place, struct error *error)
{
    const bool is_name = library_check_name(name, error), from_home = path_is_from_home(name);
    const bool is_path = !is_name || from_home || (strchr(name, '/') && strchr(name, '.'));

    trusted |= is_name && from_home && library->follows_home;
    *place = (struct file_place){kind, .path = trusted ? take_as_path(library, kind, name) : NULL};
    if (!place->path && is_name)
        place->path = search(library, kind, name);
    if (!place->path && (place->factory = find_factory_file(kind, name)))
        place->path = duplicate_text(place->factory->name);
    if (!place->path && trusted && strchr(name, '/'))
        place->path = search_path(NULL, kind, name);
    if (!place->path && trusted && library->beside)
        place->path = search_path(library->beside, kind, name);
    if (place->path)
        return true;
    if (trusted && is_path)
        fail_to_find_path(library, kind, name, error);
    else if (from_home)
        error_set(error, OUTSIDE_LIBRARY, name);
    else if (is_name)
        fail_to_find(library, kind, name, error);
    return false;
}

bool library_read_at(const struct file_place *place, struct library_file *file, struct error *error)
{
    *file = (struct library_file){.path = duplicate_text(place->path)};
    if (place->factory)
        buffer_append(&file->content, place->factory->text, place->factory->size);
    return place->factory ||
           file_read(place->path, kinds[place->kind].limit, &file->content, error);
}

bool library_read(const struct library *library, enum library_kind kind, const char *name,
                  bool trusted, struct library_file *file, struct error *error)
{
    struct file_place place;

    *file = (struct library_file){0};

    const bool ok = library_locate(library, kind, name, trusted, &place, error) &&
                    library_read_at(&place, file, error);

    free(place.path);
    return ok;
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
    struct file_place place;

    if (library_locate(library, kind, name, false, &place, error) && !place.factory)
        return place.path;
    free(place.path);
    return NULL;
}

const char *library_subfolder(enum library_kind kind)
{
    return kinds[kind].subfolder;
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
                       dot && text_equals(dot, ending) ? "" : ending);
}
