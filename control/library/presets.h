/*
 * Loads patches, tracks and tunings from the library. The presets are those that the
 * settings name. The loader thread, or the main thread at start.
 */
#pragma once

#include "control/library/layer_files.h"
#include "control/library/waves.h"
#include "control/model/general_midi.h"
#include "control/model/settings.h"
#include "control/model/tuning.h"

struct presets {
    struct library library;
    struct patch *patch;
    struct patch *programs[PROGRAMS];
    struct patch *general[GENERAL_SOUNDS]; /* NULL while General MIDI is off */
    char *program_names[PROGRAMS];
    struct tuning tuning;
};

/* `first_folder` is as for library_init(). The presets need presets_free() even after a failure. */
bool presets_load(struct presets *presets, const struct settings *settings,
                  const char *first_folder, struct error *error);
void presets_free(struct presets *presets);

/*
 * Reads the text of a patch that lies in `folder`, which may be NULL. It imports spectrum.file, but
 * loads no other file. Returns NULL on failure.
 */
struct patch *library_parse_patch(const struct library *library, const char *folder,
                                  const struct library_file *file, struct error *error);

/* Loads the set that `tracks` names, if it names one. */
bool library_load_tracks(const struct library *library, struct file_ref *tracks,
                         struct error *error);

/* `keymap` may be NULL or empty. The tuning is only written on success. */
bool library_load_tuning(const struct library *library, const char *scale, const char *keymap,
                         bool trusted, struct tuning *tuning, struct error *error);
