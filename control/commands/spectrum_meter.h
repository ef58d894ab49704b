/* The spectrum of the outputs, in bands that are evenly spaced in pitch. Control thread. */
#pragma once

#include "engine/shared/monitor.h"

enum {
    MAX_BANDS = 512
};

struct spectrum_meter {
    double low_hz, high_hz;
    uint32_t count;
    float amps[MAX_BANDS]; /* the amplitude of each band's strongest sine; start them at zero */
};

/* What is kept from one measurement to the next. A zeroed one is ready for use. */
struct spectrum_plan {
    uint32_t size;
    void *fft;
    float *window;
};

void spectrum_plan_free(struct spectrum_plan *plan);

void spectrum_meter_measure(struct spectrum_meter *meter, struct spectrum_plan *plan,
                            const struct monitor *monitor, uint32_t rate);
