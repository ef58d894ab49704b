/* A state as an INI file; docs/service.md has the format. */
#pragma once

#include "control/library/presets.h"
#include "control/synth/snapshot.h"

#define STATE_VERSION 1

void state_format(const struct snapshot *state, struct buffer *text);

/* Into a fresh state. After a failure that is only good for snapshot_free(). */
bool state_parse(struct snapshot *state, const char *name, const uint8_t *data, size_t size,
                 struct error *error);

/* These touch the disk. Saving leaves a file alone that has the same content already. */
bool state_save(const struct snapshot *state, const struct library *library, const char *name,
                struct error *error);
bool state_load(struct snapshot *state, const struct library *library, const char *name,
                struct error *error);

/* A fresh state to load into, which knows the presets' tracks already. Control thread. */
struct snapshot *state_prepare(const struct engine_config *config, const struct presets *presets);

/* Loads the track files that the state names, all that it can. Touches the disk. */
bool state_load_tracks(struct snapshot *state, const struct library *library, struct error *error);
