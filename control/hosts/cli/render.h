/*
 * `partiald render` runs the daemon's control and engine code from a score, as fast as it can. Main
 * thread.
 */
#pragma once

#include "control/hosts/cli/options.h"
#include "control/library/presets.h"

bool render_run(const struct options *options, const struct settings *settings,
                const struct presets *presets, const struct engine_config *config,
                struct error *error);
