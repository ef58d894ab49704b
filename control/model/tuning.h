/* A tuning: the frequency of each MIDI key. Any thread may call this. */
#pragma once

#include "engine/shared/common.h"

#define MIDDLE_C_HZ 261.6255653

enum {
    KEYS = 128
};

struct tuning {
    double hz[KEYS]; /* 0 for a key that does not sound */
};

/* Returns a key's frequency in twelve-tone equal temperament, with key 69 at 440 Hz. */
double equal_tempered_hz(double key);

/* Sets every key to equal temperament. */
void tuning_reset(struct tuning *tuning);

/* Sets a key's frequency. One that no oscillator can play leaves the key silent. */
void tuning_set(struct tuning *tuning, int key, double hz);

/*
 * Returns a key's frequency, or 0 if the nearest whole key does not sound. A fractional key lies
 * between the pitches of its neighbours.
 */
double tuning_hz(const struct tuning *tuning, double key);
