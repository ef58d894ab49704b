/* The daemon: one poll loop, on the control thread, between the inputs and the other threads. */
#pragma once

#include "control/hosts/daemon/reload.h"

/* Runs until SIGINT or SIGTERM, and returns the exit status. A reload, on SIGHUP, rewrites
 * `settings` and `presets`. */
int daemon_run(struct settings *settings, struct presets *presets,
               const struct engine_config *config, struct origin origin);
