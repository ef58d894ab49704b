/* Combines the configuration file and the command line into settings. Main or loader thread. */
#pragma once

#include "control/hosts/cli/options.h"

/* Returns the path of the configuration file, which the caller frees, or NULL if there is none. */
char *config_file_path(const struct options *options);

/* Applies the defaults, then the file as it is now, then the command line. */
bool config_file_load(const struct options *options, struct settings *settings,
                      struct error *error);
