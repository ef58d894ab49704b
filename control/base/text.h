/*
 * Reads and writes words and numbers, in the same way in every locale, and makes users' text safe
 * to show. Any thread but the audio thread.
 */
#pragma once

#include "control/base/error.h"

enum {
    NUMBER_SIZE = 32
};

/* Unlike <ctype.h>, these two ignore the locale. */
static inline bool ascii_is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

static inline char ascii_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

/* These two compare text without regard to the case of ASCII letters. */
bool text_equals(const char *a, const char *b);
bool text_starts_with(const char *text, const char *prefix);

/* The length of the valid UTF-8 character at `text`, or 0. */
size_t text_character(const char *text, uint32_t *code);

/* Copies what fits, with control codes and invalid UTF-8 spelled as \xNN. */
void text_escape(char *to, size_t size, const char *text);

/* Cuts white space off both ends, in place. */
char *text_trim(char *text);

/* Moves past `prefix`, in any case, if the text starts with it. */
bool text_skip(const char **text, const char *prefix);

size_t text_count(const char *text, char character);

/* Splits the next word off `*text`, in place; NULL when there are no more. */
char *text_next_word(char **text);

/* Whether all of `text` is a number. It may be infinite or NaN. */
bool text_to_number(const char *text, double *number);

/* Parses a finite number. The error says what is wrong with the text. */
bool text_parse_number(const char *text, double *number, struct error *error);

/* Parses on/off, yes/no, true/false or 1/0, in any letter case. */
bool text_parse_switch(const char *text, bool *on, struct error *error);

/* Checks the format version that a file states, which must be from 1 to `newest`. */
bool text_check_version(const char *text, int newest, struct error *error);

/* Writes a short spelling that reads back as exactly `number`, and returns `to`. */
const char *text_from_exact(char to[NUMBER_SIZE], double number);

/*
 * Like text_from_exact(), but a number that came from a float gets only the digits that the float
 * needs: 0.1, not 0.10000000149011612.
 */
const char *text_from_number(char to[NUMBER_SIZE], double number);

/* Finds the valid name that a mistyped one most likely meant. Start with {.typed = ...}. */
struct nearest {
    const char *typed;
    const char *name;
    size_t distance;
};

void nearest_consider(struct nearest *nearest, const char *name);
