/*
 * Loads single cycles and wavetables from the library, or else from the factory tables. The loader
 * thread, or the main thread at start.
 */
#pragma once

#include "control/library/library.h"
#include "control/model/patch.h"

/* Returns one frame, or NULL. `cycle` is its length where the file does not say, or else 0. */
struct table *library_load_table(const struct library *library, const char *name, size_t frame,
                                 size_t cycle, struct error *error);

/*
 * Loads the spectrum.file that the patch names, unless it has been loaded, from the library or the
 * patch's folder. Several frames become its wavetable. The harmonics of a single cycle join its
 * list, where that has no line of its own.
 */
bool library_load_spectrum(const struct library *library, struct patch *patch, struct error *error);

/*
 * Loads the file of each patch that is not NULL, and only once for patches that are alike. The
 * patches must have no lines of [partials] yet.
 */
bool library_load_spectra(const struct library *library, struct patch *const *patches, size_t count,
                          struct error *error);
