/*
 * A wavetable as a patch plays it: the spectrum of each frame. It is made once and then only read.
 * Its references are counted atomically, so any thread but the audio thread may retain or free it.
 */
#pragma once

#include <stdatomic.h>

#include "control/base/file_name.h"
#include "control/model/wave_file.h"

struct wavetable {
    atomic_uint references;
    uint32_t frames, harmonics;
    float *amps;   /* frame by frame, from the first harmonic */
    float *phases; /* of sines, in cycles; a harmonic that is faint has that of its loudest frame */
    float *peaks;  /* each harmonic's greatest amplitude */
};

/* The file that a patch takes its spectrum from. All zeros means none. */
struct wavetable_ref {
    char name[MAX_LIBRARY_NAME + 1];
    struct wavetable *table; /* a counted reference; NULL until the file has been loaded */
    bool is_one_cycle;       /* the file has become lines of [partials], and there is no table */
};

/* Returns a wavetable with one reference, or NULL. */
struct wavetable *wavetable_create(const struct wave_file *file, struct wave_cut cut,
                                   struct error *error);

/* These add and drop a reference, and accept NULL. Dropping the last one frees the wavetable. */
struct wavetable *wavetable_retain(struct wavetable *table);
void wavetable_free(struct wavetable *table);

/* Returns the frame that is nearest to a position from 0 to 1. */
uint32_t wavetable_nearest_frame(const struct wavetable *table, double position);

/* Copies `from` and retains its table, and drops the table that `to` had. */
void wavetable_ref_assign(struct wavetable_ref *to, const struct wavetable_ref *from);

/* Drops the table and stores a name, without loading anything. An empty name means no file. */
bool wavetable_ref_name(struct wavetable_ref *ref, const char *name, struct error *error);

/* Whether the patch needs the named file in order to sound, so that it is saved with the name. */
static inline bool wavetable_ref_is_needed(const struct wavetable_ref *ref)
{
    return *ref->name && !ref->is_one_cycle;
}
