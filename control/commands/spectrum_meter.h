/* The spectrum of the outputs, in bands that are evenly spaced in pitch. Control thread. */
#pragma once

#include "engine/shared/monitor.h"

enum {
    MAX_BANDS = 512
};

struct bands {
    double low_hz, high_hz;
    uint32_t count;
    float amps[MAX_BANDS]; /* of the strongest sine in each; they start at zero */
};

void bands_measure(struct bands *bands, const struct monitor *monitor, uint32_t rate);
