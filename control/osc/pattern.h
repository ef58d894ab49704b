/*
 * Address patterns: ?, *, [a-z], [!a-z] and {one,other} of OSC 1.0, and // of OSC 1.1, which skips
 * any number of parts. Any thread but the audio thread.
 */
#pragma once

#include "control/base/error.h"

enum {
    MAX_PATTERN_BYTES = 1024,
    MAX_ADDRESS_BYTES = 63,
    MATCHER_BUCKETS = 256,
};

/* Whether the pattern has any wildcard, and so is not a plain address. */
bool pattern_is_wild(const char *pattern);

/* Refuses a pattern that is too long, or leaves a bracket open. */
bool pattern_check(const char *pattern, struct error *error);

struct pattern_state;

/* Tries one pattern on many addresses. */
struct matcher {
    const char *pattern;
    size_t length;
    size_t budget; /* the work that it may still do; at 0, its answers can no longer be trusted */
    uint16_t after_brace[MAX_PATTERN_BYTES + 1]; /* for a place within braces; otherwise 0 */
    struct pattern_state *start, *lost;          /* nothing matches from `lost` on */
    struct pattern_state *buckets[MATCHER_BUCKETS];
    uint32_t searches;
};

/* The addresses that are a prefix, a number from `first` to `end - 1`, and a suffix. */
struct number_search {
    const char *prefix, *suffix;
    uint32_t first, end;
    void (*found)(void *context, uint32_t first, uint32_t end);
    void *context;
};

/* The pattern must have passed pattern_check(), and must outlast the matcher. */
void matcher_open(struct matcher *matcher, const char *pattern, size_t budget);
void matcher_close(struct matcher *matcher);

bool matcher_accepts(struct matcher *matcher, const char *address);

/* Returns false if no address that starts so can match. */
bool matcher_may_accept(struct matcher *matcher, const char *prefix);

/*
 * Reports the numbers whose addresses match, in rising order. They come in blocks that share their
 * leading digits, so the time taken grows with the number of blocks and not with that of addresses.
 */
void matcher_find_numbers(struct matcher *matcher, const struct number_search *search);

/* Takes the caller's own work off the budget, and returns whether any is left. */
bool matcher_spend(struct matcher *matcher, size_t cost);
