/*
 * Finds the swings of a note's levels that are too quick for a contour, writes them into the note's
 * rows, and takes them out of the powers. Offline only, on the main thread.
 */
#pragma once

#include "control/measure/pitch_curve.h"
#include "control/measure/powers.h"

/* For a struck note: each partial's own beat, between its strings. */
void beats_extract(struct powers *powers, struct measured_note *note);

/* For a sustained note: its vibrato, in pitch and in each level, and the random rest of both. */
void vibrato_extract(struct powers *powers, struct pitch_curve curve, const struct take *take,
                     struct measured_note *note);
