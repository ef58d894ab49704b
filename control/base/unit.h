/*
 * Values as people type them: 20ms, 440Hz, 2k, -6dB, C4. A plain number is always in the value's
 * own unit. Any thread but the audio thread.
 */
#pragma once

#include "control/base/error.h"

enum unit {
    UNIT_NONE,
    UNIT_SECONDS,
    UNIT_HZ,       /* also a note name, in equal temperament with A4 at 440 Hz */
    UNIT_KEY,      /* a MIDI key, or a note name with C4 at 60 */
    UNIT_GAIN,     /* a linear amplitude, which may be typed in dB or per cent */
    UNIT_FRACTION, /* may be typed in per cent */
    UNIT_DB,
    UNIT_DB_PER_OCTAVE,
    UNIT_OCTAVES, /* each of these three intervals may be typed in the other two */
    UNIT_SEMITONES,
    UNIT_CENTS,
    UNIT_CYCLES, /* a phase, which may be typed in degrees */
    UNIT_BEATS,  /* quarter notes, which may be typed as a fraction */
    UNITS,
};

/* Our word for each unit, OSCQuery's name if it has one, and what an error says that it takes. */
extern const struct unit_names {
    const char *word, *standard, *example;
} unit_names[UNITS];

/* Whether all of `text` is a finite number, with or without a suffix that suits the unit. */
bool unit_to_number(enum unit unit, const char *text, double *number);

/* Does the same. The error says what the unit takes. */
bool unit_parse(enum unit unit, const char *text, double *number, struct error *error);

/* Returns the unit of a difference between two values: keys differ by semitones, for example. */
enum unit unit_of_difference(enum unit unit);
