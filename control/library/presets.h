/*
 * The patches and the tuning that the settings name, which stay in memory so that a program change
 * needs no disk. The loader thread, or the main thread at start.
 */
#pragma once

#include "control/library/loading.h"
#include "control/library/waves.h"
#include "control/model/settings.h"

struct presets {
    struct library library;
    struct patch *patch;
    struct patch *programs[ALL_PROGRAMS]; /* counted references, or NULL */
    struct tuning tuning;
};

/*
 * `first_folder` is as for library_init(). The presets share `cache` with earlier ones, unless it
 * is NULL. They need presets_free() even after a failure.
 */
bool presets_load(struct presets *presets, const struct settings *settings,
                  const char *first_folder, struct file_cache *cache, struct error *error);
void presets_free(struct presets *presets);

/* Loads the programs into a zeroed array. One that fails stays NULL, and is logged if `warns`. */
void programs_load(struct patch *programs[ALL_PROGRAMS], const struct library *library,
                   const struct settings *settings, bool warns);
