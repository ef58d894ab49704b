/* The `steps` key of an LFO. Any thread but the audio thread. */
#pragma once

#include "control/base/error.h"
#include "engine/shared/mod_table.h"

struct step_list {
    uint32_t count;
    float values[MAX_LFO_STEPS];
    char text[MAX_LFO_STEPS * sizeof "0.123456"]; /* as step_list_parse() reads them */
};

extern const char *const step_list_keys[LFOS];

/* Returns the LFO whose steps a key names, or LFOS if it is any other key. */
uint32_t step_list_named(const char *key);

/* Reads numbers between spaces, to six decimals, or "none". A failure changes nothing. */
bool step_list_parse(struct step_list *list, const char *text, struct error *error);
