/*
 * The settings that give channels or slots outputs of their own, such as "2:2, 10:4". Any thread
 * but the audio thread.
 */
#pragma once

#include "control/base/error.h"

enum {
    ALL_OUTPUTS = -1,
    OUTPUT_LIST_SIZE = 16,
};

/*
 * Fills in the first output of each of 16 things that are numbered from `first`, or ALL_OUTPUTS. An
 * output must be below `outputs`.
 */
bool output_list_parse(const char *text, int first, uint32_t outputs, double *list,
                       struct error *error);

bool output_check(double output, uint32_t outputs, struct error *error);
