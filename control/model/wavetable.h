/*
 * A wavetable as a patch plays it: the spectrum of each frame. It is made once and then only read.
 * It is an asset (asset.h), for any thread but the audio thread.
 */
#pragma once

#include "control/base/asset.h"
#include "control/model/wave_file.h"

struct wavetable {
    uint32_t frames, harmonics;
    float *amps;   /* frame by frame, from the first harmonic */
    float *phases; /* of sines, in cycles; a harmonic that is faint has that of its loudest frame */
    float *peaks;  /* each harmonic's greatest amplitude */
    struct table *cycle; /* of a file that has only one, in place of all the above */
};

/* Returns a wavetable with one reference, or NULL. */
struct wavetable *wavetable_create(const struct wave_file *file, struct wave_cut cut,
                                   struct error *error);

/* Returns a wavetable that owns a single cycle, whose harmonics a patch adds to its list. */
struct wavetable *wavetable_of_cycle(struct table *cycle);

/* Returns the frame that is nearest to a position from 0 to 1. */
uint32_t wavetable_nearest_frame(const struct wavetable *table, double position);
