/* Lets the daemon start itself again, with the same sound, when libjack is stuck. Control thread.
 */
#pragma once

#include "control/synth/snapshot.h"

/* Replaces the process with a new one of the same id, and hands it the state. Returns on failure.
 */
void reexec(struct synth *synth, char **argv);

/* Whether this process was handed a state that it has yet to read. */
bool reexec_has_state(void);

/* Reads that state. Its uploads stay open until the second call, so that they can be loaded. */
bool reexec_read_state(struct snapshot *state, struct error *error);
void reexec_close_uploads(const struct snapshot *state);
