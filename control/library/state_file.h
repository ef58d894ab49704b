/*
 * Reads and writes a snapshot as a state file, whose INI format is in docs/service.md. Any thread
 * but the audio thread may call these on a snapshot that it owns. While the daemon plays, those
 * that touch the disk belong on the loader thread.
 */
#pragma once

#include "control/library/presets.h"
#include "control/synth/snapshot.h"

#define STATE_VERSION 1

void state_format(const struct snapshot *snapshot, struct buffer *text);

/* Parses into a new snapshot. After a failure, the snapshot is only fit for snapshot_free(). */
bool state_parse(struct snapshot *snapshot, const char *name, const uint8_t *data, size_t size,
                 struct error *error);

/* These two touch the disk. Saving does not rewrite a file that already has the same content. */
bool state_save(const struct snapshot *snapshot, const struct library *library, const char *name,
                struct error *error);
bool state_load(struct snapshot *snapshot, const struct library *library, const char *name,
                struct error *error);

/*
 * Returns a new snapshot to load into, which reuses the tracks that the presets have loaded.
 * Control thread.
 */
struct snapshot *state_prepare(const struct engine_config *config, const struct presets *presets);

/* Loads the track files that the state names, and goes on after a failure. Touches the disk. */
bool state_load_tracks(struct snapshot *snapshot, const struct library *library,
                       struct error *error);
