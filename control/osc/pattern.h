/* OSC 1.0 address patterns: ?, *, [a-z], [!a-z] and {one,other}. Any thread. */
#pragma once

#include "control/base/error.h"

enum {
    MAX_PATTERN_BYTES = 1024,
    MAX_ADDRESS_BYTES = 63,
};

/* Whether it is more than a plain address. */
bool pattern_is_wild(const char *pattern);

/* Refuses a pattern that is too long, or leaves a bracket open. */
bool pattern_check(const char *pattern, struct error *error);

/* For a pattern that has passed the check. It takes time in proportion to the two lengths. */
bool pattern_matches(const char *pattern, const char *address);
