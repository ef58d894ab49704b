/*
 * A restored state takes the place of what the configuration file says, but not of what the user
 * has just typed on the command line. Main thread, at start.
 */
#pragma once

#include "control/hosts/daemon/reload.h"
#include "control/synth/snapshot.h"

/*
 * Gives the state the values of `synth` for each setting that is on the command line. `synth` has
 * had only the settings so far. Logs each setting that changes the state, and returns if any did.
 */
bool command_line_wins(struct snapshot *state, const struct synth *synth,
                       const struct origin *origin);
