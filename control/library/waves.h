/*
 * Loads single cycles and wavetables from the library, or else from the factory tables. The loader
 * thread, or the main thread at start.
 */
#pragma once

#include "control/library/library.h"

/* Returns one frame, or NULL. `cycle` is its length where the file does not say, or else 0. */
struct table *library_load_table(const struct library *library, const char *name, size_t frame,
                                 size_t cycle, struct error *error);

/* The file_reader for a spectrum.file, which gives a struct wavetable. */
void *wavetable_read(const struct file_place *place, struct error *error);
