/* Loads patches with the patches that their layers name. The loader thread, or an offline program.
 */
#pragma once

#include "control/library/library.h"
#include "control/model/patch.h"

/* Loads a patch with all that it names. Its files may also lie beside it. Returns NULL on failure.
 */
struct patch *library_load_patch(const struct library *library, const char *name, bool trusted,
                                 struct error *error);

/* Loads the patch of one layer, unless it has it. */
bool library_load_layer(const struct library *library, struct layer *layer, struct error *error);

/* Fails if the patch, saved under this name at this path, would be one of its own layers. */
bool layers_exclude(const struct patch *patch, const char *name, const char *path,
                    struct error *error);
