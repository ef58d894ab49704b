/*
 * Reads and writes a patch as INI text, without touching the disk. Any thread but the audio thread.
 */
#pragma once

#include "control/base/file_name.h"
#include "control/model/patch.h"

#define SPECTRUM_FILE_KEY "spectrum.file"

/* Receives the value of SPECTRUM_FILE_KEY. The caller loads that file. */
struct wanted_file {
    char name[MAX_LIBRARY_NAME + 1];
};

/* Returns NULL on failure. `name` is for error messages. */
struct patch *patch_file_parse(const char *name, const uint8_t *data, size_t size,
                               struct wanted_file *wanted, struct error *error);

void patch_file_format(const struct patch *patch, struct buffer *text);
