/*
 * Reads INI text through inih. Lines may have any length, and errors give the line number.
 * Any thread but the audio thread.
 */
#pragma once

#include "control/base/error.h"

enum {
    INI_FILE_LIMIT = 1 << 20,
    INI_NAME_LIMIT = 48, /* bytes in the name of a section or of a key */
};

/* `key` is "section.name" in lower case, or the name alone before the first section. */
typedef bool ini_file_handler(void *context, const char *key, const char *value,
                              struct error *error);

/*
 * Stops at the first error. A comment starts with # or ; at the start of a line or after a space.
 * Quotes around a value are removed, and protect those characters. `name` is for error messages.
 */
bool ini_file_parse(const char *name, const uint8_t *data, size_t size, ini_file_handler *handler,
                    void *context, struct error *error);
