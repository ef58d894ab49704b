/* What the control thread works out for the reverb, in frames and gains. Any thread. */
#pragma once

#include "engine/shared/common.h"

enum {
    REVERB_LINES = 16
};

#define REVERB_LONGEST_DELAY_SECONDS 0.165

struct reverb_settings {
    uint32_t delays[REVERB_LINES];  /* frames */
    float gains[REVERB_LINES];      /* of one pass through each line */
    float high_gains[REVERB_LINES]; /* the same, well above the crossover */
    float input_gain;
    uint32_t output; /* the first of the two that it sounds on */
};
