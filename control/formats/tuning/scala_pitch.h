/* One pitch of a Scala scale. Any thread but the audio thread. */
#pragma once

#include "control/base/error.h"

/*
 * Reads the start of a line as an interval. Scala's own forms are cents with a point (702.0) and
 * ratios (3/2, or 3). People also type 3:2, 700c, and 7\12 for 7 steps of 12 to the octave. What
 * follows the pitch is a comment, unless it would change the pitch.
 */
bool scala_pitch_parse(const char *line, double *octaves, struct error *error);

/* Whether a pitch that has been read is a ratio so wide that its writer probably meant cents. */
bool scala_pitch_lacks_point(const char *line, double octaves);
