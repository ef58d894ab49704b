/*
 * The copies of a state's uploaded track files, in a folder beside it. They are apart from the
 * state, and named after their content, so that each is written once however often that is saved.
 * All of this touches the disk.
 */
#pragma once

#include "control/synth/snapshot.h"

/* Whether a copy may have this name. */
bool uploads_is_name(const char *name);

/* For the state file at `path`; to be freed. */
char *uploads_folder(const char *path);

/* The first comes before the state's own file is replaced, and the second after it. */
bool uploads_save(const struct snapshot *state, const char *folder, struct error *error);
void uploads_remove_unused(const struct snapshot *state, const char *folder);

/* NULL on failure. For track_set_free(). */
struct track_set *uploads_load(const char *folder, const char *name, struct error *error);
