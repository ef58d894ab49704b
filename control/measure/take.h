/* The recording of one note, in memory from its onset on. Offline only, on the main thread. */
#pragma once

#include "control/formats/instrument/note_files.h"

#define LONGEST_TAKE_SECONDS 30    /* of the note; the rest of a longer one is ignored */
#define LONGEST_LEAD_IN_SECONDS 30 /* of the silence before it */

/* A zeroed take is empty. */
struct take {
    float *samples[2];
    size_t channels, count;
    double rate;
    double onset_seconds; /* where in the file it begins */
    double loudest;       /* the greatest RMS level over 0.1 s */
    bool dies_away;       /* its level falls from the start, as that of a struck note does */
    double steady_from, steady_to; /* seconds; what lies between the attack and the release */
};

/* The error says why the file is of no use, and starts with its path. Needs take_free() even then.
 */
bool take_read(struct take *take, const struct note_file *file, struct error *error);
void take_free(struct take *take);

static inline double take_seconds(const struct take *take)
{
    return (double)take->count / take->rate;
}

/* Returns the greatest magnitude of a sample up to a time. */
double take_peak_until(const struct take *take, double seconds);

/* Returns the median of some numbers, and leaves them sorted. There must be at least one. */
float median_of(float *numbers, size_t count);
