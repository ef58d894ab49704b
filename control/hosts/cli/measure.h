/* `partiald measure`: recordings of single notes to an instrument file. Main thread. */
#pragma once

#include "control/hosts/cli/options.h"

/* Reports on each file as it goes. It fails only if no file is of use, or the output cannot be
 * written. */
bool measure_run(const struct options *options, struct error *error);
