/*
 * Keeps copies of a state's uploaded track files, in a folder beside the state file. Each copy is
 * named after a digest of its content, so it is written only once, however often the state is
 * saved. These functions touch the disk, so while the daemon plays they run on the loader thread.
 */
#pragma once

#include "control/synth/snapshot.h"

/* Whether a copy may have this name. */
bool uploads_is_name(const char *name);

/* Returns the folder for the state file at `path`. The caller frees the text. */
char *uploads_folder(const char *path);

/* Writes the copies. Call it before the state file is replaced. */
bool uploads_save(const struct snapshot *snapshot, const char *folder, struct error *error);

/*
 * Removes the copies that the state does not name, or all if it is NULL. Call it after the state
 * file is replaced.
 */
void uploads_remove_unused(const struct snapshot *snapshot, const char *folder);

/* Gives another folder the same copies. A folder that does not exist has none. */
bool uploads_copy(const char *folder, const char *other_folder, struct error *error);

/* Returns a set for asset_release(), or NULL on failure. */
struct track_set *uploads_load(const char *folder, const char *name, struct error *error);
