/* The frequency of each MIDI key. */
#pragma once

#include "engine/shared/common.h"

#define MIDDLE_C_HZ 261.6255653

enum {
    KEYS = 128
};

struct tuning {
    double hz[KEYS]; /* 0 for a key that does not sound */
};

/* Twelve equal steps, with key 69 at 440 Hz. */
double equal_tempered_hz(double key);
void tuning_reset(struct tuning *tuning);

/* A fractional key lies between its neighbours' pitches. 0 if the nearest one does not sound. */
double tuning_hz(const struct tuning *tuning, double key);
