/* Saves a patch into the library. The loader thread, or an offline program. */
#pragma once

#include "control/library/library.h"
#include "control/model/patch/patch.h"

/*
 * Saves the patch so that loading `name` gives it back. If the library has a file of that name,
 * only its lines that differ are changed, and its old text is kept with the ending .bak added.
 * Otherwise the file is new, in the user's own folder.
 */
bool library_save_patch(const struct library *library, const char *name, const struct patch *patch,
                        struct error *error);
