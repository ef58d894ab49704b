/* The files that are built in, so that they are found wherever the program runs. Any thread. */
#pragma once

#include "control/model/wave_file.h"

struct factory_file {
    const char *name;          /* without its ending */
    const unsigned char *text; /* NULL for a wavetable, which is computed */
    size_t size;
};

/* Each list is sorted by name, and ends with an empty entry. */
extern const struct factory_file factory_patches[], factory_scales[], factory_keymaps[],
    factory_instruments[], factory_tables[];

/* Computes an entry of factory_tables into an empty `file`. Not for the audio thread. */
void factory_table_make(const struct factory_file *table, struct wave_file *file);
