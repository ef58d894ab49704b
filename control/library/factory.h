/* The files that are built in, so that they are found wherever the program runs. Any thread. */
#pragma once

#include <stddef.h>

struct factory_file {
    const char *name;          /* without its ending */
    const unsigned char *text; /* NULL for a wavetable, which is computed */
    size_t size;
};

/* Each list is sorted by name, and ends with an empty entry. */
extern const struct factory_file factory_patches[], factory_scales[], factory_keymaps[],
    factory_instruments[], factory_tables[];
