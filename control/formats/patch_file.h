/*
 * Reads and writes a patch as INI text, without touching the disk. Any thread but the audio thread.
 */
#pragma once

#include "control/base/file_name.h"
#include "control/model/patch/patch.h"

/* Returns NULL on failure. `name` is for error messages. */
struct patch *patch_file_parse(const char *name, const uint8_t *data, size_t size,
                               struct error *error);

/* Whether a file may have this line. The key is in lower case. */
bool patch_file_accepts(const char *key, const char *value);

/* Returns a key's value as a file has it, which is in quotes for text. The caller frees it. */
char *patch_file_spell(const char *key, const char *value);

/* Returns the oldest format version that can hold the patch, so that older programs can read it. */
int patch_file_version(const struct patch *patch);
