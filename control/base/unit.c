#include "control/base/unit.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "control/base/c_locale.h"
#include "control/base/text.h"

enum {
    LONGEST_NUMBER = 64,
    MAX_SPELLINGS = 5,
};

const struct unit_names unit_names[UNITS] = {
    [UNIT_SECONDS] = {"seconds", "time.second", "seconds, such as 0.02 or 20ms"},
    [UNIT_HZ] = {"Hz", "time.hz", "Hz, such as 440, 2k or A4"},
    [UNIT_KEY] = {"key", "time.midinote", "a key from 0 to 127, or a note such as C4 or F#3"},
    [UNIT_GAIN] = {"gain", "gain.linear", "a level, such as 0.5 or -6dB"},
    [UNIT_FRACTION] = {"fraction", NULL, "a fraction, such as 0.5 or 50%"},
    [UNIT_DB] = {"dB", "gain.db", "decibels, such as -6 or -6dB"},
    [UNIT_DB_PER_OCTAVE] = {"dB/octave", NULL, "decibels per octave, such as 12 or 12dB/oct"},
    [UNIT_OCTAVES] = {"octaves", NULL, "octaves, such as 2, 2oct or 7st"},
    [UNIT_SEMITONES] = {"semitones", NULL, "semitones, such as 7, 7st or 50c"},
    [UNIT_CENTS] = {"cents", "time.cents", "cents, such as 50, 50c or 1st"},
    [UNIT_CYCLES] = {"cycles", NULL, "cycles, such as 0.25 or 90deg"},
    [UNIT_BEATS] = {"beats", NULL, "quarter notes, such as 4, 0.5 or 1/3"},
};

#define IN(unit) (1U << (unit))
#define INTERVALS (IN(UNIT_OCTAVES) | IN(UNIT_SEMITONES) | IN(UNIT_CENTS))

/* A number with one of these is multiplied by `factor` and by ten to the `power`. */
static const struct suffix {
    uint32_t units;
    const char *spellings[MAX_SPELLINGS];
    double factor; /* for an interval, it gives cents; for a phase, degrees */
    int power;
    bool is_decibels; /* the result is in dB, and is then made linear */
} suffixes[] = {
    {IN(UNIT_SECONDS), {"s", "sec", "secs", "second", "seconds"}, .factor = 1},
    {IN(UNIT_SECONDS), {"ms", "msec"}, 1, .power = -3},
    {IN(UNIT_SECONDS), {"us", "µs", "μs"}, 1, .power = -6},
    {IN(UNIT_SECONDS), {"min"}, .factor = 60},
    {IN(UNIT_SECONDS), {"h"}, .factor = 3600},
    {IN(UNIT_HZ), {"Hz"}, .factor = 1},
    {IN(UNIT_HZ), {"k", "kHz"}, 1, .power = 3},
    {IN(UNIT_GAIN), {"dB", "dBFS"}, 1, .is_decibels = true},
    {IN(UNIT_GAIN) | IN(UNIT_FRACTION), {"%"}, 1, .power = -2},
    {IN(UNIT_DB), {"dB", "dBFS"}, .factor = 1},
    {IN(UNIT_DB_PER_OCTAVE), {"dB", "dB/oct", "dB/octave"}, .factor = 1},
    {INTERVALS, {"oct", "octave", "octaves"}, .factor = 1200},
    {INTERVALS, {"st", "semitone", "semitones"}, .factor = 100},
    {INTERVALS, {"c", "ct", "cent", "cents", "¢"}, .factor = 1},
    {IN(UNIT_CYCLES), {"deg", "°"}, .factor = 1},
    {IN(UNIT_BEATS), {"beat", "beats"}, .factor = 1},
};

/* Returns how many cents or degrees make one of the unit, or 1. */
static double divisor_of(enum unit unit)
{
    if (unit == UNIT_OCTAVES || unit == UNIT_SEMITONES)
        return unit == UNIT_OCTAVES ? 1200 : 100;
    return unit == UNIT_CYCLES ? 360 : 1;
}

static const struct suffix *find_suffix(enum unit unit, const char *text)
{
    for (const struct suffix *suffix = suffixes; suffix < suffixes + COUNT_OF(suffixes); suffix++)
        for (size_t i = 0; i < MAX_SPELLINGS && suffix->spellings[i]; i++)
            if (suffix->units & IN(unit) && text_equals(text, suffix->spellings[i]))
                return suffix;
    return NULL;
}

/* Moves the decimal point in the text, so that 0.7ms is the very same double as 0.0007. */
static double shift_point(const char *text, int length, double number, int power)
{
    char shifted[LONGEST_NUMBER + 8];

    if (length > LONGEST_NUMBER || strspn(text, "+-.0123456789") < (size_t)length)
        return number * pow(10, power);
    snprintf(shifted, sizeof shifted, "%.*se%d", length, text, power);
    return c_strtod(shifted, NULL);
}

static bool parse_suffixed(enum unit unit, const char *text, double *number)
{
    char *end;
    const double typed = c_strtod(text, &end);
    const struct suffix *suffix = end > text ? find_suffix(unit, end + strspn(end, " \t")) : NULL;

    if (!suffix)
        return false;
    *number = shift_point(text, (int)(end - text), typed, suffix->power) * suffix->factor /
              divisor_of(unit);
    if (suffix->is_decibels)
        *number = pow(10, *number / 20);
    return true;
}

/* Reads a letter, a sharp or flat, an octave from -1 to 9, and perhaps an offset such as +14c. */
static bool parse_note(const char *text, double *key)
{
    static const int steps[] = {9, 11, 0, 2, 4, 5, 7};
    const char letter = ascii_lower(*text);
    double offset = 0;

    if (letter < 'a' || letter > 'g')
        return false;
    text++;

    int step = steps[letter - 'a'];

    if (text_skip(&text, "#") || text_skip(&text, "♯"))
        step++;
    else if (text_skip(&text, "b") || text_skip(&text, "♭"))
        step--;
    if (*text >= '0' && *text <= '9')
        step += 12 * (*text++ - '0' + 1);
    else if (!text_skip(&text, "-1"))
        return false;
    if (*text && !(strchr("+-", *text) && parse_suffixed(UNIT_SEMITONES, text, &offset)))
        return false;
    *key = step + offset;
    return true;
}

static bool parse_fraction(const char *text, double *number)
{
    char *end;
    const double numerator = c_strtod(text, &end);
    double denominator;

    if (end == text || *end != '/' || !text_to_number(end + 1, &denominator) || !(denominator > 0))
        return false;
    *number = numerator / denominator;
    return true;
}

bool unit_to_number(enum unit unit, const char *text, double *number)
{
    if (text_to_number(text, number) || parse_suffixed(unit, text, number) ||
        (unit == UNIT_BEATS && parse_fraction(text, number)))
        return isfinite(*number);
    if ((unit != UNIT_KEY && unit != UNIT_HZ) || !parse_note(text, number))
        return false;
    if (unit == UNIT_HZ)
        *number = 440 * exp2((*number - 69) / 12);
    return isfinite(*number);
}

bool unit_parse(enum unit unit, const char *text, double *number, struct error *error)
{
    const size_t digits = strspn(text, "+-0123456789");

    if (unit_to_number(unit, text, number))
        return true;
    if (unit == UNIT_NONE || text_to_number(text, number))
        return text_parse_number(text, number, error);
    if (text[digits] == ',' && text[digits + 1] >= '0' && text[digits + 1] <= '9')
        return fail(error, "'%.64s' is not a number; write decimals with a point", text);
    return fail(error, "'%.64s' is not a number; expected %s", text, unit_names[unit].example);
}

enum unit unit_of_difference(enum unit unit)
{
    if (unit == UNIT_GAIN)
        return UNIT_FRACTION;
    return unit == UNIT_KEY ? UNIT_SEMITONES : unit;
}
