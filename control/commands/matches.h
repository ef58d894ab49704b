/* The addresses that a pattern stands for: commands, and then values. Any thread but the audio
 * thread. */
#pragma once

#include "control/base/memory.h"

enum {
    /* For the patterns of one packet: their lengths, times the values' addresses that are tried. */
    PATTERN_BUDGET = 1 << 20
};

struct matches {
    struct buffer addresses; /* each with its final zero; the caller frees it */
    size_t count;
};

/* Fails, with a cause and nothing to free, if the pattern is bad or matches no address. */
bool matches_find(struct matches *matches, const char *pattern, uint32_t rows, size_t *budget,
                  struct error *error);

/* Returns the address after `previous`, the first for NULL, and NULL after the last. */
const char *matches_next(const struct matches *matches, const char *previous);
