/*
 * The wavetables that are built in. They are computed when they are asked for, so they are found
 * wherever the program runs. Any thread but the audio thread.
 */
#pragma once

#include "control/library/factory.h"
#include "control/model/wave_file.h"

/* Fills an empty `file` from an entry of factory_tables. */
void factory_table_make(const struct factory_file *table, struct wave_file *file);
