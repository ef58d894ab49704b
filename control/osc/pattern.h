/*
 * Address patterns: ?, *, [a-z], [!a-z] and {one,other} of OSC 1.0, and // of OSC 1.1, which skips
 * any number of parts. Any thread but the audio thread.
 */
#pragma once

#include "control/base/error.h"

enum {
    MAX_PATTERN_BYTES = 1024,
    MAX_ADDRESS_BYTES = 63,
};

/* Whether the pattern has any wildcard, and so is not a plain address. */
bool pattern_is_wild(const char *pattern);

/* Refuses a pattern that is too long, or leaves a bracket open. */
bool pattern_check(const char *pattern, struct error *error);

/*
 * The pattern must have passed pattern_check(). The time taken grows with the two lengths, and
 * nothing backtracks.
 */
bool pattern_matches(const char *pattern, const char *address);
