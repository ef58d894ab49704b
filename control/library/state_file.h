/* A state as an INI file; docs/service.md has the format. */
#pragma once

#include "control/library/presets.h"
#include "control/synth/snapshot.h"

#define STATE_VERSION 1

void state_format(const struct state *state, struct buffer *text);

/* Into a fresh state. After a failure that is only good for state_free(). */
bool state_parse(struct state *state, const char *name, const uint8_t *data, size_t size,
                 struct error *error);

/* These touch the disk. Saving leaves a file alone that has the same content already. */
bool state_save(const struct state *state, const struct library *library, const char *name,
                struct error *error);
bool state_load(struct state *state, const struct library *library, const char *name,
                struct error *error);

/* A fresh state to load into, which knows the presets' tracks already. Control thread. */
struct state *state_prepare(const struct engine_config *config, const struct presets *presets);

/* Loads the track files that the state names, all that it can. Touches the disk. */
bool state_load_tracks(struct state *state, const struct library *library, struct error *error);
