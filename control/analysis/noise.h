/*
 * Tells noise from tone. No single peak can show which it is, since a peak of noise looks like a
 * sine for about the length of a window. So the peaks' tonality is summed along each track,
 * forwards and backwards, and a track is a tone where that evidence is strong. A clear partial
 * needs less than a window for it, and a weak one several. Never on the audio or control thread.
 */
#pragma once

#include "control/analysis/moment.h"

enum {
    NOISE_LOOKAHEAD = 64 /* how many later moments a moment's noise should depend on */
};

/* Sums the evidence up to a new moment. `before` is the one before it, or NULL. */
void noise_gather(struct moment *moment, const struct moment *before);

/* Returns the share of a moment's power that the evidence so far shows to be in tones. */
float noise_tonal_share(const struct moment *moment);

/* Turns tonality into noise in the rows of the first `ready` of `count` moments. */
void noise_mark(struct moment *moments, size_t count, size_t ready);
