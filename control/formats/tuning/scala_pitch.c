#include "control/formats/tuning/scala_pitch.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "control/base/text.h"
#include "control/base/unit.h"

#define FORMS "cents such as 702.0, a ratio such as 3/2, or steps such as 7\\12"

enum {
    WORD_SIZE = 64,
    HIGHEST_HARMONIC = 64, /* a whole number above this is more likely cents than a ratio */
};

static const char *past_spaces(const char *text)
{
    return text + strspn(text, " \t");
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Reads a decimal, perhaps with an exponent, and moves past it. */
static bool take_number(const char **text, double *number)
{
    const char *end = *text + strspn(*text, "+-.0123456789");
    char digits[WORD_SIZE];

    /* Without a point, a letter and a digit could be the name of a note: E4. */
    if (memchr(*text, '.', (size_t)(end - *text)) && ascii_lower(*end) == 'e' &&
        (end[1] == '+' || end[1] == '-' || is_digit(end[1])))
        end += 1 + strspn(end + 1, "+-0123456789");
    snprintf(digits, sizeof digits, "%.*s", (int)(end - *text), *text);
    if (end - *text >= WORD_SIZE || !text_to_number(digits, number) || !isfinite(*number))
        return false;
    *text = end;
    return true;
}

/* Moves past `sign` if a number follows it. Spaces may surround it only if `spaced`. */
static bool take_operator(const char **text, const char *sign, bool spaced)
{
    const char *rest = spaced ? past_spaces(*text) : *text;

    if (!text_skip(&rest, sign))
        return false;
    rest = spaced ? past_spaces(rest) : rest;
    if (!is_digit(*rest))
        return false;
    *text = rest;
    return true;
}

/* Whether the text after a pitch goes on with arithmetic, or makes the number a frequency. */
static bool changes_pitch(const char *rest)
{
    const char *word = past_spaces(rest);
    const char *operand = *word ? past_spaces(word + 1 + (word[1] == '*')) : word;

    if (text_skip(&word, "Hz"))
        return *word == '\0' || strchr(" \t!", *word);
    return *word && strchr(word == rest ? "^*/:\\" : "^*", *word) &&
           (is_digit(*operand) || *operand == '(');
}

static bool fail_form(const char *line, struct error *error)
{
    return fail(error, "'%.64s' is not a pitch: " FORMS, line);
}

static bool to_octaves(const char *line, double above, double below, double *octaves,
                       struct error *error)
{
    if (!(above > 0 && below > 0 && isnormal(above / below)))
        return fail(error, "'%.64s' is not a ratio of two positive numbers", line);
    *octaves = log2(above / below);
    return true;
}

/* Reads what follows the backslash of 7\12, or of 7\13<3>, whose steps divide the ratio 3. */
static bool parse_steps(const char *line, const char *rest, double steps, double *octaves,
                        struct error *error)
{
    double divisions, above = 2, below = 1;

    if (!take_number(&rest, &divisions) || !(divisions >= 1))
        return fail_form(line, error);
    if (take_operator(&rest, "<", true) &&
        !(take_number(&rest, &above) &&
          (!take_operator(&rest, "/", true) || take_number(&rest, &below)) &&
          text_skip(&rest, ">")))
        return fail_form(line, error);
    if (changes_pitch(rest) || take_operator(&rest, "ed", true))
        return fail_form(line, error);
    if (!to_octaves(line, above, below, octaves, error))
        return false;
    *octaves *= steps / divisions;
    return true;
}

static bool parse_ratio(const char *line, const char *rest, double above, bool has_colon,
                        double *octaves, struct error *error)
{
    double below = 0;

    take_number(&rest, &below); /* without one, the ratio is refused below */
    if (changes_pitch(rest))
        return fail_form(line, error);

    /* Many write 2:3 for the fifth above, and as a fraction it is the fifth below. */
    if (has_colon && above < below)
        return fail(error, "'%.64s' could lie above or below; write %.10g/%.10g or %.10g/%.10g",
                    line, below, above, above, below);
    return to_octaves(line, above, below, octaves, error);
}

/*
 * Reads a number with the unit of an interval. After a space, only the word for cents counts, since
 * "2 octave" and "2 C" are ratios with a comment.
 */
static bool parse_with_unit(const char *line, const char *rest, double number, double *octaves)
{
    const char *word = past_spaces(rest);
    const size_t length = (size_t)(word - line) + strcspn(word, " \t!,;");
    char typed[WORD_SIZE];

    if (word > rest && !text_starts_with(word, "cent") && !text_starts_with(word, "¢") &&
        !(ascii_lower(*word) == 'c' && number > (double)HIGHEST_HARMONIC))
        return false;
    snprintf(typed, sizeof typed, "%.*s", (int)length, line);
    return line + length > word && unit_to_number(UNIT_OCTAVES, typed, octaves);
}

bool scala_pitch_parse(const char *line, double *octaves, struct error *error)
{
    const char *rest = line;
    double number;

    if (!take_number(&rest, &number))
        return fail_form(line, error);

    const bool whole = !memchr(line, '.', (size_t)(rest - line));

    if (whole && *rest == ',' && is_digit(rest[1]))
        return fail(error, "'%.64s' is not a pitch; write cents with a point", line);
    if (take_operator(&rest, "\\", whole))
        return parse_steps(line, rest, number, octaves, error);
    if (take_operator(&rest, ":", whole))
        return parse_ratio(line, rest, number, true, octaves, error);
    if (take_operator(&rest, "/", whole) || take_operator(&rest, "⁄", whole))
        return parse_ratio(line, rest, number, false, octaves, error);
    if (whole && *past_spaces(rest) == '/')
        return parse_ratio(line, past_spaces(past_spaces(rest) + 1), number, false, octaves, error);
    if (changes_pitch(rest))
        return fail_form(line, error);
    if (parse_with_unit(line, rest, number, octaves))
        return true;
    *octaves = number / 1200;
    return !whole || to_octaves(line, number, 1, octaves, error);
}

bool scala_pitch_lacks_point(const char *line, double octaves)
{
    return !strpbrk(line, "./") && octaves > log2(HIGHEST_HARMONIC);
}
