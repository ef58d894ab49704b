/* Lets the daemon start itself again, with the same sound, when libjack is stuck. Control thread.
 */
#pragma once

#include "control/commands/control.h"
#include "control/synth/snapshot.h"

/*
 * Replaces the process with a new one of the same id, and hands it the state. Returns on failure.
 * `owns_file` says whether the daemon may save over the file of state.name.
 */
void reexec(struct control *control, bool owns_file, char **argv);

/* Whether this process was handed a state that it has yet to read. */
bool reexec_has_state(void);

/* Returns the `owns_file` of the process before. Ask before the state is read. */
bool reexec_owned_file(void);

/* Reads that state. Its uploads stay open until the second call, so that they can be loaded. */
bool reexec_read_state(struct snapshot *state, struct error *error);
void reexec_close_uploads(const struct snapshot *state);
