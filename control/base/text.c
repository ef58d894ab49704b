#include "control/base/text.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/c_locale.h"

bool text_starts_with(const char *text, const char *prefix)
{
    for (; *prefix; prefix++, text++)
        if (ascii_lower(*text) != ascii_lower(*prefix))
            return false;
    return true;
}

bool text_equals(const char *a, const char *b)
{
    return text_starts_with(a, b) && a[strlen(b)] == '\0';
}

size_t text_character(const char *text, uint32_t *code)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *bytes = (const uint8_t *)text;
    size_t length = 0;

    while (length < 8 && (bytes[0] << length & 0x80))
        length++;
    *code = bytes[0] & 0x7FU >> length;
    if (length == 0)
        return 1;
    if (length == 1 || length > 4)
        return 0;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3FU);
    }
    const bool surrogate = *code >= 0xD800 && *code <= 0xDFFF;

    return *code < smallest[length] || *code > 0x10FFFF || surrogate ? 0 : length;
}

/* Whether this is a control code, or a mark that breaks a line or reverses its direction. */
static bool is_unsafe(uint32_t code)
{
    return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069);
}

void text_escape(char *to, size_t size, const char *text)
{
    size_t used = 0;

    while (*text && used + sizeof "\\xNN" <= size) {
        uint32_t code;
        const size_t length = text_character(text, &code);

        if (length == 0 || is_unsafe(code)) {
            used += (size_t)snprintf(to + used, size - used, "\\x%02x", (uint8_t)*text++);
        } else {
            memcpy(to + used, text, length);
            used += length;
            text += length;
        }
    }
    to[used] = '\0';
}

char *text_trim(char *text)
{
    while (ascii_is_space(*text))
        text++;

    size_t length = strlen(text);

    while (length > 0 && ascii_is_space(text[length - 1]))
        text[--length] = '\0';
    return text;
}

bool text_skip(const char **text, const char *prefix)
{
    const bool found = text_starts_with(*text, prefix);

    *text += found ? strlen(prefix) : 0;
    return found;
}

size_t text_count(const char *text, char character)
{
    size_t count = 0;

    for (; *text; text++)
        count += *text == character;
    return count;
}

char *text_next_word(char **text)
{
    char *word = *text;

    while (*word == ' ' || *word == '\t')
        word++;

    char *end = word;

    while ((uint8_t)*end > ' ' || (*end && *end != ' ' && *end != '\t'))
        end++;
    *text = *end ? end + 1 : end;
    *end = '\0';
    return *word ? word : NULL;
}

static const char *take_digits(const char *text, uint64_t *value)
{
    for (; *text >= '0' && *text <= '9'; text++)
        *value = 10 * *value + (uint64_t)(*text - '0');
    return text;
}

/*
 * Parses the plain decimals that fill large files, several times faster than strtod(), and returns
 * false for anything else. The digits and the power of ten are both exact as doubles, so one
 * division rounds correctly.
 */
static bool parse_short_decimal(const char *text, double *number)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    const char *start = text + (*text == '-');
    uint64_t digits = 0, exponent = 0;
    const char *point = take_digits(start, &digits);
    const char *end = *point == '.' ? take_digits(point + 1, &digits) : point;
    const bool has_exponent = end[0] == 'e' && end[1] == '-' && end[2] != '\0';
    const char *last = has_exponent ? take_digits(end + 2, &exponent) : end;

    exponent += (uint64_t)(end > point ? end - point - 1 : 0);
    if (point == start || *last != '\0' || end - start > 19 || last - end > 4 || digits >> 53 ||
        exponent >= COUNT_OF(powers))
        return false;
    *number = (start > text ? -(double)digits : (double)digits) / powers[exponent];
    return true;
}

bool text_to_number(const char *text, double *number)
{
    char *end = NULL;

    if (parse_short_decimal(text, number))
        return true;
    *number = *text == '/' ? 0 : c_strtod(text, &end);
    return end && end != text && *end == '\0';
}

bool text_parse_number(const char *text, double *number, struct error *error)
{
    if (text_to_number(text, number))
        return isfinite(*number) || fail(error, "'%.64s' is not a finite number", text);
    if (strchr(text, ',') && text[strspn(text, "+-0123456789,")] == '\0' &&
        text[strlen(text) - 1] != ',')
        return fail(error, "'%.64s' is not a number; write decimals with a point", text);
    return fail(error, "'%.64s' is not a number", text);
}

bool text_parse_switch(const char *text, bool *on, struct error *error)
{
    static const char *const words[] = {"off", "on", "no", "yes", "false", "true", "0", "1"};

    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (text_equals(text, words[i])) {
            *on = i % 2;
            return true;
        }
    }
    return fail(error, "'%.64s' is neither on nor off", text);
}

bool text_check_version(const char *text, int newest, struct error *error)
{
    double version;

    if (!text_to_number(text, &version) || !(version >= 1) || version != floor(version))
        return fail(error, "'%.64s' is not a format version", text);
    return version <= newest ||
           fail(error, "format version %.64s needs a newer partiald; this one reads up to %d", text,
                newest);
}

const char *text_from_exact(char to[NUMBER_SIZE], double number)
{
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        c_snprintf(to, NUMBER_SIZE, "%.*g", digits, number);
        if (c_strtod(to, NULL) == number)
            break;
    }
    return to;
}

const char *text_from_number(char to[NUMBER_SIZE], double number)
{
    const size_t short_enough = 13; /* for a point of the frequency grid, such as 440.0078125 */
    const bool was_float = fabs(number) <= FLT_MAX && (float)number == number;

    if (strlen(text_from_exact(to, number)) <= short_enough || !was_float)
        return to;
    for (int digits = FLT_DIG; digits <= FLT_DECIMAL_DIG; digits++) {
        c_snprintf(to, NUMBER_SIZE, "%.*g", digits, number);
        if (strtof_l(to, NULL, c_locale()) == number)
            break;
    }
    return to;
}

/* Returns the Levenshtein distance between the first 63 bytes of each, ignoring letter case. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t costs[64];
    const size_t columns = strnlen(b, COUNT_OF(costs) - 1);

    for (size_t j = 0; j < COUNT_OF(costs); j++)
        costs[j] = j;
    for (size_t i = 0; a[i] && i < COUNT_OF(costs) - 1; i++) {
        size_t diagonal = costs[0]++;

        for (size_t j = 1; j <= columns; j++) {
            const size_t replace = diagonal + (ascii_lower(a[i]) != ascii_lower(b[j - 1]));
            const size_t insert = MIN(costs[j], costs[j - 1]) + 1;

            diagonal = costs[j];
            costs[j] = MIN(replace, insert);
        }
    }
    return costs[columns];
}

void nearest_consider(struct nearest *nearest, const char *name)
{
    const char *typed_key = strrchr(nearest->typed, '.');
    const char *key = strrchr(name, '.');
    size_t distance = edit_distance(nearest->typed, name);

    /* The right key in the wrong section, or in none, is nearly right. */
    if (key && text_equals(typed_key ? typed_key + 1 : nearest->typed, key + 1))
        distance = MIN(distance, 2);
    if (!nearest->name || distance < nearest->distance) {
        nearest->name = name;
        nearest->distance = distance;
    }
}
