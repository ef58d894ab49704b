/*
 * `partiald analyze` reads a recording or a track file, and writes a track file, a picture or both.
 * Main thread.
 */
#pragma once

#include "control/hosts/cli/options.h"

bool analyze_run(const struct options *options, struct error *error);
