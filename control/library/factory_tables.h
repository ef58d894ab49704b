/*
 * The wavetables that are built in. They are computed when they are asked for, so they are found
 * wherever the program runs. Any thread but the audio thread.
 */
#pragma once

#include "control/model/wave_file.h"

/* Returns the name of factory table number `index`, or NULL past the last. */
const char *factory_table_name(size_t index);

bool factory_table_exists(const char *name);

/* Fills an empty `file`. Returns false if no factory table has the name. */
bool factory_table_make(const char *name, struct wave_file *file);
