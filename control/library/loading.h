/*
 * Loads patches, the files that they and the slots name, and tunings. All but the last come through
 * the cache. The loader thread, or an offline program.
 */
#pragma once

#include "control/library/library.h"
#include "control/model/patch/patch.h"
#include "control/model/tuning.h"

/* Whether the name of a patch is that of an instrument file, which plays with default keys. */
bool names_an_instrument(const char *name);

/* Loads a patch with all that it names, which may also lie beside it. Returns NULL on failure. */
struct patch *library_load_patch(const struct library *library, const char *name, bool trusted,
                                 struct error *error);

/* Loads the file that a reference names, which is not a patch. `cycle` is for a wavetable. */
bool library_load_ref(const struct library *library, enum library_kind kind, size_t cycle,
                      struct file_ref *ref, struct error *error);

/*
 * Loads one of a patch's files, if it needs it and does not have it yet. The harmonics of a single
 * cycle join the patch's list, where that has no line of its own.
 */
bool library_load_file(const struct library *library, struct patch *patch,
                       const struct patch_file *file, struct error *error);

/* Does that for all its files, also from the patch's folder, and stops at the first failure. */
bool library_load_files(const struct library *library, struct patch *patch, struct error *error);

/* `keymap` may be NULL or empty. The tuning is only written on success. */
bool library_load_tuning(const struct library *library, const char *scale, const char *keymap,
                         bool trusted, struct tuning *tuning, struct error *error);
