/* The daemon: one poll loop, on the control thread, between the sockets and a JACK client. */
#pragma once

#include "control/library/presets.h"

/* Runs until SIGINT or SIGTERM. Returns the exit status. */
int daemon_run(const struct settings *settings, const struct presets *presets);
