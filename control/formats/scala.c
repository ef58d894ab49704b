#include "control/formats/scala.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/c_locale.h"
#include "control/base/field.h"
#include "control/base/text.h"
#include "control/formats/format.h"
#include "control/formats/lines.h"
#include "control/model/step_calculator.h"

#define UNMAPPED INT32_MIN
#define FURTHEST_DEGREE 1e6

struct scale {
    double *octaves; /* of degrees 1 to `count`; the last is the period */
    int32_t count;
};

struct keymap {
    int32_t size; /* 0: every key is the next degree */
    int32_t first, last, middle, reference;
    double reference_hz;
    int32_t octave_degree;
    int32_t *degrees;
    size_t reference_line;
};

/* The next line that is no comment and, unless `blank_counts`, is not blank. */
static char *next_line(struct lines *lines, bool blank_counts)
{
    char *line;

    while ((line = lines_next(lines)))
        if (*line != '!' && (*line || blank_counts))
            return line;
    return NULL;
}

/* Cuts the line after its first word, since Scala treats the rest as a comment. */
static char *first_word(char *line)
{
    line[strcspn(line, " \t!")] = '\0';
    return line;
}

static bool read_number(struct lines *lines, const char *what, double low, double high, bool whole,
                        double *number, struct error *error)
{
    char *line = next_line(lines, false);

    if (!line)
        return fail(error, "the file ends before %s", what);
    return (text_parse_number(first_word(line), number, error) &&
            number_check(*number, low, high, whole, error)) ||
           fail_at(error, "%s", what);
}

static bool read_whole(struct lines *lines, const char *what, double low, double high,
                       int32_t *whole, struct error *error)
{
    double number = 0;
    const bool ok = read_number(lines, what, low, high, true, &number, error);

    *whole = ok ? (int32_t)number : 0;
    return ok;
}

/* A pitch is in cents if it has a decimal point, and is otherwise a ratio. */
static bool parse_pitch(const char *line, double *octaves, struct error *error)
{
    const size_t length = strspn(line, "+-.0123456789");
    char digits[64];
    double number, below = 1;

    snprintf(digits, sizeof digits, "%.*s", (int)length, line);
    if (length >= sizeof digits || !text_to_number(digits, &number))
        return fail(error, "'%.64s' is not a pitch: cents such as 702.0, or a ratio such as 3/2",
                    line);
    if (strchr(digits, '.')) {
        *octaves = number / 1200;
        return true;
    }
    const char *rest = line + length + strspn(line + length, " \t");

    if (line[length] == ',' && strspn(line + length + 1, "0123456789") > 0)
        return fail(error, "'%.64s' is not a pitch; write cents with a point", line);
    if (*rest == '/')
        below = c_strtod(rest + 1, NULL);
    if (!(number > 0 && below > 0 && isnormal(number / below)))
        return fail(error, "'%.64s' is not a ratio of two positive numbers", line);
    *octaves = log2(number / below);
    return true;
}

static bool read_scale(struct lines *lines, void *result, struct error *error)
{
    struct scale *scale = result;

    next_line(lines, true); /* the description */
    if (!read_whole(lines, "the count of pitches", 1, MAX_DEGREES, &scale->count, error))
        return false;
    scale->octaves = allocate((size_t)scale->count, sizeof *scale->octaves);
    for (int32_t i = 0; i < scale->count; i++) {
        const char *line = next_line(lines, false);

        if (!line)
            return fail(error, "the file ends after %d of its %d pitches", i, scale->count);
        if (!parse_pitch(line, &scale->octaves[i], error))
            return false;
    }
    return true;
}

static bool read_entries(struct lines *lines, struct keymap *map, struct error *error)
{
    map->degrees = allocate((size_t)map->size, sizeof *map->degrees);
    for (int32_t i = 0; i < map->size; i++) {
        char *line = next_line(lines, false);
        double degree = UNMAPPED;

        if (line && !text_equals(first_word(line), "x") &&
            !(text_parse_number(line, &degree, error) &&
              number_check(degree, -FURTHEST_DEGREE, FURTHEST_DEGREE, true, error)))
            return fail_at(error, "a degree, or x");
        map->degrees[i] = (int32_t)degree;
    }
    return true;
}

static bool read_keymap(struct lines *lines, void *result, struct error *error)
{
    struct keymap *map = result;

    if (!read_whole(lines, "the size of the map", 0, MAX_DEGREES, &map->size, error) ||
        !read_whole(lines, "the first key", 0, KEYS - 1, &map->first, error) ||
        !read_whole(lines, "the last key", map->first, 1000, &map->last, error) ||
        !read_whole(lines, "the middle key", -1000, 1000, &map->middle, error) ||
        !read_whole(lines, "the reference key", -1000, 1000, &map->reference, error))
        return false;
    map->reference_line = lines->number;
    return read_number(lines, "the reference frequency", 1e-3, 1e6, false, &map->reference_hz,
                       error) &&
           read_whole(lines, "the octave's degree", 0, FURTHEST_DEGREE, &map->octave_degree,
                      error) &&
           read_entries(lines, map, error);
}

static bool read_file(const struct library_file *file,
                      bool (*read)(struct lines *, void *, struct error *), void *result,
                      struct error *error)
{
    struct lines lines;

    if (!lines_open(&lines, file->content.data, file->content.size, error))
        return fail_at(error, "%s", file->path);

    const bool ok = read(&lines, result, error);

    lines_close(&lines);
    return ok || fail_at(error, "%s:%zu", file->path, MAX(lines.number, 1));
}

static int32_t floor_divide(int32_t a, int32_t b)
{
    return a / b - (a % b < 0);
}

static double degree_octaves(const struct scale *scale, int32_t degree)
{
    const int32_t periods = floor_divide(degree, scale->count);
    const int32_t within = degree - periods * scale->count;

    return periods * scale->octaves[scale->count - 1] + (within ? scale->octaves[within - 1] : 0);
}

/* Returns the key's pitch in octaves above the middle key's, or NaN if the map leaves it out. */
static double key_octaves(const struct scale *scale, const struct keymap *map, int32_t key)
{
    if (map->size == 0)
        return degree_octaves(scale, key - map->middle);

    const int32_t repeats = floor_divide(key - map->middle, map->size);
    const int32_t degree = map->degrees[key - map->middle - repeats * map->size];
    const int32_t octave = map->octave_degree ? map->octave_degree : scale->count;

    return degree == UNMAPPED
               ? NAN
               : repeats * degree_octaves(scale, octave) + degree_octaves(scale, degree);
}

static void fill(struct tuning *tuning, const struct scale *scale, const struct keymap *map)
{
    const double reference = key_octaves(scale, map, map->reference);

    tuning_reset(tuning);
    for (int32_t key = map->first; key <= MIN(map->last, KEYS - 1); key++) {
        const double hz = map->reference_hz * exp2(key_octaves(scale, map, key) - reference);

        tuning->hz[key] = hz >= 1e-6 && hz <= MAX_FREQ_HZ ? hz : 0;
    }
}

bool scala_parse(const struct library_file *scale_file, const struct library_file *map_file,
                 struct tuning *tuning, struct error *error)
{
    struct scale scale = {0};
    struct keymap map = {
        .last = KEYS - 1, .middle = 60, .reference = 60, .reference_hz = MIDDLE_C_HZ};
    bool ok = read_file(scale_file, read_scale, &scale, error) &&
              (!map_file || read_file(map_file, read_keymap, &map, error));

    if (ok && map_file && isnan(key_octaves(&scale, &map, map.reference)))
        ok = fail(error, "%s:%zu: the reference key is one that the map leaves out", map_file->path,
                  map.reference_line);
    if (ok)
        fill(tuning, &scale, &map);
    free(scale.octaves);
    free(map.degrees);
    return ok;
}

const struct file_format scala_scale_format = {
    .name = "Scala scale",
    .kind = FILE_SCALE,
    .endings = {".scl"},
    .read.scale = scala_parse,
};

const struct file_format scala_keymap_format = {
    .name = "Scala keyboard map",
    .kind = FILE_KEYMAP,
    .endings = {".kbm"},
};
