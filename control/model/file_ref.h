/*
 * How a patch, a layer or a slot refers to a file: by its name, and by what was loaded from it. Any
 * thread but the audio thread may call this, on a reference that it owns.
 */
#pragma once

#include "control/base/asset.h"
#include "control/base/file_name.h"

enum library_kind {
    LIBRARY_PATCH,
    LIBRARY_SCALE,
    LIBRARY_KEYMAP,
    LIBRARY_STATE,
    LIBRARY_TABLE,
    LIBRARY_TRACKS,
    LIBRARY_INSTRUMENT,
    LIBRARY_KINDS,
};

/* All zeros means no file. */
struct file_ref {
    char name[MAX_LIBRARY_NAME + 1]; /* empty for uploaded tracks */

    /* A counted reference, or NULL until the file has been loaded. It is shared, and only read. */
    union {
        void *asset;
        struct track_set *set;
        struct wavetable *table;
        struct measured_instrument *instrument;
        const struct patch *patch;
    };
};

/* Copies `from` and retains its asset, and drops the one that `to` had. */
void file_ref_assign(struct file_ref *to, const struct file_ref *from);

/* Drops the asset and stores a name, without loading anything. An empty name means no file. */
bool file_ref_name(struct file_ref *ref, const char *name, struct error *error);
