/* The settings that the configuration file and the command line add up to. Main or loader thread.
 */
#pragma once

#include "control/hosts/cli/options.h"

/* The file that is read, to be freed; or NULL. */
char *config_file_path(const struct options *options);

/* The defaults, then the file as it is now, then the command line. */
bool config_file_load(const struct options *options, struct settings *settings,
                      struct error *error);
