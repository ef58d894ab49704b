/* `partiald analyze`: a recording or a track file in; a track file, a picture or both out. */
#pragma once

#include "control/hosts/cli/options.h"

bool analyze_run(const struct options *options, struct error *error);
