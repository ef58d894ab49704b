#include "control/library/presets.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/log.h"
#include "control/formats/patch_file.h"
#include "control/formats/track_file.h"
#include "control/library/file_keys.h"
#include "control/library/instruments.h"

bool library_load_tracks(const struct library *library, struct track_ref *tracks,
                         struct error *error)
{
    if (tracks->set || *tracks->name == '\0')
        return true;

    char *path = library_find(library, LIBRARY_TRACKS, tracks->name, error);

    tracks->set = path ? track_file_read(path, error) : NULL;
    free(path);
    return tracks->set != NULL;
}

struct patch *library_parse_patch(const struct library *library, const char *folder,
                                  const struct library_file *file, struct error *error)
{
    struct patch *patch =
        library_format(LIBRARY_PATCH, file)
            ->read.patch(file->path, file->content.data, file->content.size, error);

    if (patch && folder)
        patch->folder = duplicate_text(folder);
    if (patch && !library_load_spectrum(library, patch, error)) {
        error_locate(error, "%s: " SPECTRUM_FILE_KEY, file->path);
        patch_release(patch);
        patch = NULL;
    }
    return patch;
}

/* The files that a patch names may also lie beside it. */
static struct patch *load_with_files(const struct library *library, const struct library_file *file,
                                     struct error *error)
{
    char *folder = folder_of(file->path);
    struct library nearby = library_beside(library, folder);
    struct patch *patch = library_parse_patch(library, folder, file, error);

    if (patch && !file_keys_load(patch, &nearby, error)) {
        error_locate(error, "%s", file->path);
        patch_release(patch);
        patch = NULL;
    }
    library_free(&nearby);
    free(folder);
    return patch;
}

struct patch *library_load_patch(const struct library *library, const char *name, bool trusted,
                                 struct error *error)
{
    struct library_file file = {0};
    struct patch *patch = NULL;

    if (names_an_instrument(name))
        patch = library_load_bare_instrument(library, name, trusted, error);
    else if (library_read(library, LIBRARY_PATCH, name, trusted, &file, error))
        patch = load_with_files(library, &file, error);
    if (patch) {
        const char *slash = trusted ? strrchr(name, '/') : NULL;

        text_escape(patch->name, sizeof patch->name, slash ? slash + 1 : name);
    }
    library_file_free(&file);
    return patch;
}

bool library_load_tuning(const struct library *library, const char *scale, const char *keymap,
                         bool trusted, struct tuning *tuning, struct error *error)
{
    const bool mapped = keymap && *keymap;
    struct library_file scl, kbm = {0};
    const bool ok =
        library_read(library, LIBRARY_SCALE, scale, trusted, &scl, error) &&
        (!mapped || library_read(library, LIBRARY_KEYMAP, keymap, trusted, &kbm, error)) &&
        library_format(LIBRARY_SCALE, &scl)->read.scale(&scl, mapped ? &kbm : NULL, tuning, error);

    library_file_free(&scl);
    library_file_free(&kbm);
    return ok;
}

/* A program that cannot be loaded only causes a warning, so that the others still play. */
static void load_programs(struct presets *presets, const char *names)
{
    char *copy = duplicate_text(names);
    char *rest = copy;
    struct error error;

    for (size_t program = 0; rest && program < PROGRAMS; program++) {
        const char *name = text_trim(strsep(&rest, ","));

        if (*name == '\0')
            continue;
        presets->program_names[program] = duplicate_text(name);
        presets->programs[program] = library_load_patch(&presets->library, name, true, &error);
        if (!presets->programs[program])
            log_line(LOG_WARNING, "midi.programs: %s", error.text);
    }
    free(copy);
}

bool presets_load(struct presets *presets, const struct settings *settings,
                  const char *first_folder, struct error *error)
{
    *presets = (struct presets){0};
    library_init(&presets->library, first_folder, settings->library_path, settings->folder);
    tuning_reset(&presets->tuning);
    presets->patch = library_load_patch(&presets->library, settings->patch, true, error);
    if (!presets->patch)
        return fail_at(error, "voices.patch");
    if (*settings->keymap && !*settings->scale)
        return fail(error, "tuning.map needs a tuning.scale");
    if (*settings->scale && !library_load_tuning(&presets->library, settings->scale,
                                                 settings->keymap, true, &presets->tuning, error))
        return fail_at(error, "tuning");
    load_programs(presets, settings->programs);
    return true;
}

void presets_free(struct presets *presets)
{
    library_free(&presets->library);
    patch_release(presets->patch);
    for (size_t program = 0; program < PROGRAMS; program++) {
        patch_release(presets->programs[program]);
        free(presets->program_names[program]);
    }
    *presets = (struct presets){0};
}
