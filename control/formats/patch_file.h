/* A patch as an INI file. */
#pragma once

#include "control/voices/patch.h"

/* NULL on failure. `name` is for error messages. */
struct patch *patch_file_parse(const char *name, const uint8_t *data, size_t size,
                               struct error *error);

void patch_file_format(const struct patch *patch, struct buffer *text);
