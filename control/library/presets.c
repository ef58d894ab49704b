#include "control/library/presets.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/log.h"

#define GENERAL_FOLDER "general/"

/* A song's controllers mean other things than a factory patch's knobs, such as the drawbars. */
static void drop_knobs(struct maps *maps)
{
    size_t kept = 0;

    for (size_t i = 0; i < maps->count; i++)
        if (maps->items[i].source >= CONTROLLERS)
            maps->items[kept++] = maps->items[i];
    maps->count = kept;
}

/* Whether a patch is only another one with some keys changed: one plain layer, and nothing else. */
static bool is_variant(const struct patch *patch)
{
    const struct field_table table = patch_table();
    char *line = patch->layers.count == 1 ? layer_format(patch->layers.items) : NULL;
    bool is = line && !strchr(line, ',') && patch->maps.count == 0;

    for (size_t i = 0; is && i < table.count; i++)
        is = !patch_key_is_set(&patch->values, &table.fields[i]);
    free(line);
    return is;
}

/*
 * Makes a patch into a sound of General MIDI, which is polyphonic and has no knobs. A variant
 * becomes a copy of its layer, so that the channel shows the keys that are heard.
 */
static struct patch *make_general(const struct patch *patch)
{
    const uint32_t path = is_variant(patch) ? patch->layers.items->number : 0;
    struct patch_values values;
    struct patch *sound = patch_copy(layer_values_at(patch, path, &values));

    sound->values = values;
    sound->values.mode = MODE_POLY;
    sound->values.glide = 0;
    drop_knobs(&sound->maps);
    return sound;
}

/* A file's name starts with its first program, counted from 1, and it lasts until the next file. */
static void load_general(struct patch **programs, const struct library *library, bool warns)
{
    struct error error;

    for (const struct factory_file *file = factory_patches; file->name; file++) {
        const char *number = file->name;

        if (!text_skip(&number, GENERAL_FOLDER))
            continue;

        struct patch *patch = library_load_patch(library, file->name, false, &error);
        struct patch *sound = patch ? make_general(patch) : NULL;

        if (!patch && warns)
            log_line(LOG_WARNING, "midi.general: %s", error.text);
        for (size_t p = GENERAL_PROGRAM + strtoul(number, NULL, 10) - 1; p < ALL_PROGRAMS; p++) {
            asset_release(programs[p]);
            programs[p] = asset_retain(sound);
        }
        asset_release(sound);
        asset_release(patch);
    }
}

void programs_load(struct patch *programs[ALL_PROGRAMS], const struct library *library,
                   const struct settings *settings, bool warns)
{
    char *copy = duplicate_text(settings->programs);
    char *rest = copy;
    struct error error;

    for (size_t program = 0; rest && program < PROGRAMS; program++) {
        const char *name = text_trim(strsep(&rest, ","));

        programs[program] = *name ? library_load_patch(library, name, true, &error) : NULL;
        if (*name && !programs[program] && warns)
            log_line(LOG_WARNING, "midi.programs: %s", error.text);
    }
    free(copy);
    if (settings_general(settings) != GENERAL_OFF)
        load_general(programs, library, warns);
}

bool presets_load(struct presets *presets, const struct settings *settings,
                  const char *first_folder, struct file_cache *cache, struct error *error)
{
    *presets = (struct presets){0};
    library_init(&presets->library, first_folder, settings->library_path, settings->folder);
    if (cache) {
        asset_release(presets->library.cache);
        presets->library.cache = asset_retain(cache);
    }
    tuning_reset(&presets->tuning);
    presets->patch = library_load_patch(&presets->library, settings->patch, true, error);
    if (!presets->patch)
        return fail_at(error, "voices.patch");
    if (*settings->keymap && !*settings->scale)
        return fail(error, "tuning.map needs a tuning.scale");
    if (*settings->scale && !library_load_tuning(&presets->library, settings->scale,
                                                 settings->keymap, true, &presets->tuning, error))
        return fail_at(error, "tuning");
    programs_load(presets->programs, &presets->library, settings, true);
    return true;
}

void presets_free(struct presets *presets)
{
    library_free(&presets->library);
    asset_release(presets->patch);
    for (size_t program = 0; program < ALL_PROGRAMS; program++)
        asset_release(presets->programs[program]);
    *presets = (struct presets){0};
}
