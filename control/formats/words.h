/* The words of a text file too large to hold, decoded as lines.h does it, a piece at a time. */
#pragma once

#include <stdio.h>

#include "control/formats/lines.h"

/* Start with {.file = ...}. */
struct words {
    FILE *file;
    uint8_t raw[LINES_PIECE];
    size_t raw_size, unit;
    struct lines piece;
    bool at_line_end;
    size_t ended_lines;
    const char *trouble; /* why the text has ended early, if it has */
};

/* The next word of this line, or NULL. It is good until the next call. */
char *words_next(struct words *words);

/* Skips the rest of the line, and returns the first word of the next that has one, or NULL. */
char *words_next_line(struct words *words);

void words_close(struct words *words);
