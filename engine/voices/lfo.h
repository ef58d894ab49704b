/* A low-frequency oscillator of a voice. Audio thread. */
#pragma once

#include "engine/shared/beat_line.h"
#include "engine/shared/mod_table.h"
#include "engine/shared/ramp.h"

struct lfo {
    uint64_t frame;     /* it has been taken up to here */
    double laps, phase; /* the whole cycles since it began, and the fraction of one */
    double beat;        /* the clock's at `frame`, if `is_synced` */
    struct ramp blend;  /* is added to its level after the clock has jumped, on its way to 0 */
    float hz;           /* its rate at `frame` */
    bool has_begun, is_synced;
};

/* What an LFO goes by at one frame. */
struct lfo_setting {
    const struct lfo_form *form;
    const float *values; /* indexed by enum lfo_parameter */
    const struct beat_line *clock;
    uint64_t seed;
    uint32_t rate;
    uint32_t step_frames; /* the usual distance between two readings of its level */
};

/* Takes the LFO on to `frame`. It stays where it is if it is there already, or further. */
REALTIME void lfo_advance(struct lfo *lfo, const struct lfo_setting *setting, uint64_t frame);

/* Returns its level from -1 to 1, before its depth and its fade. */
REALTIME float lfo_level(const struct lfo *lfo, const struct lfo_setting *setting);
