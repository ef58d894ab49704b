/*
 * The words of a text file too large to hold, decoded as lines.h does it, a piece at a time. The
 * loader thread, or an offline program.
 */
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

/* Returns the next word of the current line, or NULL. It is valid until the next call. */
char *words_next(struct words *words);

/* Moves to the next line that is not blank, and returns its first word, or NULL at the end. */
char *words_next_line(struct words *words);

void words_close(struct words *words);
