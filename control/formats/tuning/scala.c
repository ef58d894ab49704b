#include "control/formats/tuning/scala.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/field.h"
#include "control/base/log.h"
#include "control/base/text.h"
#include "control/formats/format.h"
#include "control/formats/lines.h"
#include "control/formats/tuning/scala_pitch.h"

#define UNMAPPED INT32_MIN
#define FURTHEST_DEGREE 1e6

struct scale {
    double *octaves; /* of degrees 1 to `count`; the last is the period */
    int32_t count;
    int32_t reference_degree;
    double reference_hz; /* 0 if the scale states none */
    const char *doubt;   /* the first thing that is valid but may not be what was meant, or NULL */
    size_t doubtful_line;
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

/* Says what a number is called in errors, and what it may be. */
struct expected {
    const char *name;
    double low, high;
    enum unit unit; /* only frequencies may be fractional */
};

static bool parse_number(const char *word, struct expected what, double *number,
                         struct error *error)
{
    return (unit_parse(what.unit, word ? word : "", number, error) &&
            number_check(*number, what.low, what.high, what.unit != UNIT_HZ, error)) ||
           fail_at(error, "%s", what.name);
}

/* `line` is NULL past the end of the file. */
static bool parse_line(char *line, struct expected what, double *number, struct error *error)
{
    return line ? parse_number(first_word(line), what, number, error)
                : fail(error, "the file ends before %s", what.name);
}

static bool read_whole(struct lines *lines, const char *name, double low, double high,
                       enum unit unit, int32_t *whole, struct error *error)
{
    double number = 0;
    const bool ok = parse_line(next_line(lines, false), (struct expected){name, low, high, unit},
                               &number, error);

    *whole = ok ? (int32_t)number : 0;
    return ok;
}

/*
 * Reads Ableton's "! @ABL REFERENCE_PITCH octave degree Hz". Files disagree on how octaves are
 * numbered, so only the frequency says where the degree lies.
 */
static bool read_directive(char *line, struct scale *scale, struct error *error)
{
    const struct expected arguments[] = {
        {"the reference's octave", -1000, 1000, UNIT_NONE},
        {"the reference's degree", 0, scale->count - 1, UNIT_NONE},
        {"the reference frequency", 1e-3, 1e6, UNIT_HZ},
    };
    double numbers[COUNT_OF(arguments)];
    const char *word = text_next_word(&line);

    if (!word || !text_equals(word, "@ABL") || !(word = text_next_word(&line)) ||
        !text_equals(word, "REFERENCE_PITCH"))
        return true;
    for (size_t i = 0; i < COUNT_OF(arguments); i++)
        if (!parse_number(text_next_word(&line), arguments[i], &numbers[i], error))
            return false;
    scale->reference_degree = (int32_t)numbers[1];
    scale->reference_hz = numbers[2];
    return true;
}

static void doubt(struct scale *scale, const struct lines *lines, const char *cause)
{
    if (!scale->doubt) {
        scale->doubt = cause;
        scale->doubtful_line = lines->number;
    }
}

/* The description may be blank. So may the lines before it, if it does not start with a number. */
static bool read_count(struct lines *lines, int32_t *count, struct error *error)
{
    const struct expected what = {"the count of pitches", 1, MAX_DEGREES, UNIT_NONE};
    const char *description = next_line(lines, true);
    const bool is_blank = description && *description == '\0';
    char *line = next_line(lines, false);
    double number = 0;

    if (is_blank && line && !strchr("+-0123456789", *line))
        line = next_line(lines, false);

    const bool ok = parse_line(line, what, &number, error);

    *count = ok ? (int32_t)number : 0;
    return ok;
}

/* Reads what follows the pitches. Scala ignores it, so one more pitch there is only doubtful. */
static bool read_rest(struct lines *lines, struct scale *scale, struct error *error)
{
    bool is_first = true;
    double octaves;

    for (char *line; (line = lines_next(lines));) {
        if (*line == '!' && !read_directive(line + 1, scale, error))
            return false;
        if (*line == '!' || *line == '\0')
            continue;
        if (is_first && scala_pitch_parse(line, &octaves, error))
            doubt(scale, lines, "this pitch is past the scale's count, and is left out");
        is_first = false;
    }
    return true;
}

static bool read_scale(struct lines *lines, void *result, struct error *error)
{
    struct scale *scale = result;

    if (!read_count(lines, &scale->count, error))
        return false;
    scale->octaves = allocate((size_t)scale->count, sizeof *scale->octaves);
    for (int32_t i = 0; i < scale->count; i++) {
        const char *line = next_line(lines, false);

        if (!line)
            return fail(error, "the file ends after %d of its %d pitches", i, scale->count);
        if (!scala_pitch_parse(line, &scale->octaves[i], error))
            return false;
        if (scala_pitch_lacks_point(line, scale->octaves[i]))
            doubt(scale, lines, "a whole number is a ratio; write cents with a point");
    }
    return read_rest(lines, scale, error);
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

    const struct expected frequency = {"the reference frequency", 1e-3, 1e6, UNIT_HZ};

    if (!read_whole(lines, "the size of the map", 0, MAX_DEGREES, UNIT_NONE, &map->size, error) ||
        !read_whole(lines, "the first key", 0, KEYS - 1, UNIT_KEY, &map->first, error) ||
        !read_whole(lines, "the last key", map->first, 1000, UNIT_KEY, &map->last, error) ||
        !read_whole(lines, "the middle key", -1000, 1000, UNIT_KEY, &map->middle, error) ||
        !read_whole(lines, "the reference key", -1000, 1000, UNIT_KEY, &map->reference, error))
        return false;
    map->reference_line = lines->number;
    return parse_line(next_line(lines, false), frequency, &map->reference_hz, error) &&
           read_whole(lines, "the octave's degree", 0, FURTHEST_DEGREE, UNIT_NONE,
                      &map->octave_degree, error) &&
           read_entries(lines, map, error);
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

/* Whether the reference is the A of twelve pitches, at a concert pitch from 370 to 523 Hz. */
static bool is_concert_pitch(const struct scale *scale)
{
    return scale->count == 12 && scale->reference_degree == 9 &&
           fabs(log2(scale->reference_hz / 440)) <= 0.25;
}

/*
 * Maps the keys to consecutive degrees, with the pitch nearest middle C on key 60. A concert pitch
 * stays on key 69 instead: at 415 Hz, that rule would move the keyboard up a key and undo it.
 */
static void follow_reference(struct keymap *map, const struct scale *scale)
{
    const double period = scale->octaves[scale->count - 1];
    const double root =
        log2(scale->reference_hz / MIDDLE_C_HZ) - degree_octaves(scale, scale->reference_degree);
    double nearest = INFINITY; /* in octaves above middle C, as `root` is */

    if (is_concert_pitch(scale)) {
        map->reference = 69;
        map->reference_hz = scale->reference_hz;
        return;
    }
    for (int32_t degree = 0; degree < scale->count; degree++) {
        const double pitch = root + degree_octaves(scale, degree);
        const double distance = period != 0 ? remainder(pitch, period) : pitch;

        if (fabs(distance) < fabs(nearest)) {
            nearest = distance;
            map->middle = map->reference - degree;
        }
    }
    map->reference_hz = MIDDLE_C_HZ * exp2(nearest);
}

static void fill(struct tuning *tuning, const struct scale *scale, const struct keymap *map)
{
    const double reference = key_octaves(scale, map, map->reference);

    tuning_reset(tuning);
    for (int32_t key = map->first; key <= MIN(map->last, KEYS - 1); key++)
        tuning_set(tuning, key, map->reference_hz * exp2(key_octaves(scale, map, key) - reference));
}

bool scala_parse(const struct library_file *scale_file, const struct library_file *map_file,
                 struct tuning *tuning, struct error *error)
{
    struct scale scale = {0};
    struct keymap map = {
        .last = KEYS - 1, .middle = 60, .reference = 60, .reference_hz = MIDDLE_C_HZ};
    bool ok = lines_read(scale_file->path, scale_file->content.data, scale_file->content.size,
                         read_scale, &scale, error) &&
              (!map_file || lines_read(map_file->path, map_file->content.data,
                                       map_file->content.size, read_keymap, &map, error));

    if (ok && map_file && isnan(key_octaves(&scale, &map, map.reference)))
        ok = fail(error, "%s:%zu: the reference key is one that the map leaves out", map_file->path,
                  map.reference_line);
    if (ok && scale.doubt)
        log_line(LOG_WARNING, "%s:%zu: %s", scale_file->path, scale.doubtful_line, scale.doubt);
    if (ok && !map_file && scale.reference_hz > 0)
        follow_reference(&map, &scale);
    if (ok)
        fill(tuning, &scale, &map);
    free(scale.octaves);
    free(map.degrees);
    return ok;
}

const struct file_format scala_scale_format = {
    .name = "Scala scale",
    .kind = FILE_SCALE,
    .endings = {".scl", ".ascl"},
    .read.scale = scala_parse,
};

const struct file_format scala_keymap_format = {
    .name = "Scala keyboard map",
    .kind = FILE_KEYMAP,
    .endings = {".kbm"},
};
