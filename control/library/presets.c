#include "control/library/presets.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/log.h"
#include "control/formats/patch_file.h"
#include "control/formats/track_file.h"
#include "control/library/file_keys.h"

bool library_load_tracks(const struct library *library, struct file_ref *tracks,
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
        asset_release(patch);
        patch = NULL;
    }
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

static const struct patch *find_loaded(const struct presets *presets, struct patch *const *bases,
                                       const char *name)
{
    for (size_t program = 0; program < PROGRAMS; program++)
        if (presets->programs[program] && strcmp(presets->program_names[program], name) == 0)
            return presets->programs[program];
    for (size_t sound = 0; sound < GENERAL_SOUNDS; sound++)
        if (bases[sound] && strcmp(general_base(sound), name) == 0)
            return bases[sound];
    return NULL;
}

/* The sounds share the instruments of the patches that they are made from. */
static void load_general(struct presets *presets)
{
    struct patch *bases[GENERAL_SOUNDS] = {0};
    struct error error;

    for (size_t sound = 0; sound < GENERAL_SOUNDS; sound++) {
        const struct patch *base = find_loaded(presets, bases, general_base(sound));

        if (!base)
            base = bases[sound] =
                library_load_patch(&presets->library, general_base(sound), false, &error);
        if (base) {
            presets->general[sound] = patch_copy(base);
            general_adapt(sound, presets->general[sound]);
        }
        if (!base || !file_keys_load(presets->general[sound], &presets->library, &error))
            log_line(LOG_WARNING, "midi.general: %s", error.text);
    }
    for (size_t sound = 0; sound < GENERAL_SOUNDS; sound++)
        asset_release(bases[sound]);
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
    if (settings_general(settings) != GENERAL_OFF)
        load_general(presets);
    return true;
}

void presets_free(struct presets *presets)
{
    library_free(&presets->library);
    asset_release(presets->patch);
    for (size_t program = 0; program < PROGRAMS; program++) {
        asset_release(presets->programs[program]);
        free(presets->program_names[program]);
    }
    for (size_t sound = 0; sound < GENERAL_SOUNDS; sound++)
        asset_release(presets->general[sound]);
    *presets = (struct presets){0};
}
