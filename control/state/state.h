/*
 * Reads and writes a snapshot as a state file, whose INI format is in docs/service.md. Any thread
 * but the audio thread may call these on a snapshot that it owns. While the daemon plays, those
 * that touch the disk belong on the loader thread.
 */
#pragma once

#include "control/library/presets.h"
#include "control/synth/snapshot.h"

#define STATE_VERSION 3
#define STATE_LACKS_FILES "restored the state, but not all of its files"

void state_format(const struct snapshot *snapshot, struct buffer *text);

/* Parses into a new snapshot. After a failure, the snapshot is only fit for snapshot_free(). */
bool state_parse(struct snapshot *snapshot, const char *name, const uint8_t *data, size_t size,
                 struct error *error);

/* Fails if the process's limit leaves too little memory to capture and save. Control thread. */
bool state_has_memory_to_save(const struct synth *synth, struct error *error);

/*
 * These two touch the disk. Saving calls state_name_files(), and does not rewrite a file that
 * already has the same content.
 */
bool state_save(struct snapshot *snapshot, const struct library *library, const char *name,
                struct error *missing, struct error *error);
bool state_load(struct snapshot *snapshot, const struct library *library, const char *name,
                struct error *error);

/*
 * Returns a new snapshot to load into, which knows the folders of the presets' patches.
 * Control thread.
 */
struct snapshot *state_prepare(const struct engine_config *config, const struct presets *presets);

/*
 * Loads the files that the state names, and goes on after a failure. Returns false if `missing`
 * lists any. Touches the disk.
 */
bool state_load_files(struct snapshot *snapshot, const struct library *library,
                      struct error *missing);

/*
 * Does rename_file() for every file, after which the snapshot is only fit for writing.
 * `missing` lists the files that are gone, or is empty. Touches the disk.
 */
bool state_name_files(struct snapshot *snapshot, const struct library *library,
                      struct error *missing, struct error *error);

/*
 * Keeps the state at `path`, which ends in .state, with its uploads as NAME.aside-N.state. Returns
 * that path, which the caller frees, or NULL. Touches the disk.
 */
char *state_put_aside(const char *path, struct error *error);

/* Versions 1 and 2 have the names of the channels' patches in comments at the top of the file. */
void upgrade_names(struct snapshot *snapshot, const uint8_t *data, size_t size);

/* They lack what knobs have set in layers, so controllers turn those again once they are loaded. */
void upgrade_knobs(struct channel *channel);
