/*
 * Reads INI text through inih, and quotes values so that they read back. Lines may have any length,
 * and errors give the line number. Any thread but the audio thread.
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

/* Returns where a line's comment starts, or the line's length if it has none. */
size_t ini_comment_start(const char *line);

/* Removes a trimmed value's quotes in place. Inside $"...", \xNN stands for a byte. */
char *ini_unquote(char *value);

/* Returns the text as a value that reads back as exactly that text. The caller frees it. */
char *ini_quote(const char *text);

/* Whether ini_quote() has to use $"...", which patches and states have from their version 2. */
bool ini_needs_escapes(const char *text);
