/*
 * The addresses that a pattern stands for: commands, and then values. Consecutive rows or keys make
 * one match, which becomes the list that sets them all. Any thread but the audio thread.
 */
#pragma once

#include "control/commands/values.h"

enum {
    PATTERN_BUDGET = 1 << 20, /* the work that the patterns of one packet may take */
    MATCH_COST = 8,           /* how much of that each match takes */
    ROWS_PER_UNIT = 2,        /* and a list takes 1 more for so many rows */
};

struct match {
    const struct command *command; /* NULL for values */
    struct value value;            /* the first of them */
    uint32_t count;                /* of its addresses */
};

struct matches {
    struct match *items; /* the caller frees them */
    size_t count, capacity;
};

/* Fails, with a cause and nothing to free, if the pattern is bad or matches no address. */
bool matches_find(struct matches *matches, const char *pattern, uint32_t rows, size_t *budget,
                  struct error *error);

/* Returns one of the match's addresses, counted from 0. */
const char *match_address(const struct match *match, uint32_t index,
                          char room[MAX_ADDRESS_BYTES + 1]);

/* Does what call_create() does, for the message's arguments and all of the match's addresses. */
struct call *match_call_create(const struct match *match, const struct message *message,
                               const struct settings *settings, struct error *error);
