/* `partiald render`: the daemon's control and engine code, driven by a score and no clock. */
#pragma once

#include "control/hosts/cli/options.h"
#include "control/library/presets.h"

bool render_run(const struct options *options, const struct settings *settings,
                const struct presets *presets, const struct engine_config *config,
                struct error *error);
