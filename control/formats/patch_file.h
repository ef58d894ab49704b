/* A patch as an INI file. */
#pragma once

#include "control/base/file_name.h"
#include "control/model/patch.h"

#define SPECTRUM_FILE_KEY "spectrum.file"

/* The value of that key, which is for the caller to load. */
struct wanted_file {
    char name[MAX_LIBRARY_NAME + 1];
};

/* NULL on failure. `name` is for error messages. */
struct patch *patch_file_parse(const char *name, const uint8_t *data, size_t size,
                               struct wanted_file *wanted, struct error *error);

void patch_file_format(const struct patch *patch, struct buffer *text);
