/* Finds and loads measured instruments. The loader thread, or an offline program. */
#pragma once

#include "control/library/library.h"
#include "control/model/patch.h"

/* Loads the instrument that a reference names, unless it has one or names none. */
bool library_load_instrument(const struct library *library, struct file_ref *ref,
                             struct error *error);

bool factory_instrument_exists(const char *name);

/* Whether the name of a patch is that of an instrument file, which plays with default keys. */
bool names_an_instrument(const char *name);

/* Returns the patch for such a name, or NULL. `trusted` is as for library_read(). */
struct patch *library_load_bare_instrument(const struct library *library, const char *name,
                                           bool trusted, struct error *error);
