/*
 * Writes a patch as INI text, either afresh or into the text of an earlier file. It does not touch
 * the disk. Any thread but the audio thread.
 */
#pragma once

#include "control/formats/patch_file.h"

/* Writes the format's version, and the keys that are set. */
void patch_file_format(const struct patch *patch, struct buffer *text);

/* Reads a patch's text as it would be loaded, with whatever keys it takes from other files. */
struct patch_text_reader {
    struct patch *(*read)(const void *context, const struct buffer *text); /* NULL on failure */
    const void *context;
};

/*
 * Writes `old` with as few changes as make it read as `patch`. Comments, order and spelling stay,
 * and a line that cannot be read becomes a comment. If nothing differs, the result is `old` itself.
 */
void patch_file_revise(const struct patch *patch, const struct buffer *old,
                       struct patch_text_reader reader, struct buffer *text);
