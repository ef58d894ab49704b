/* SPEAR's text: a header, then two lines for each partial or one for each frame. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/field.h"
#include "control/formats/track_file.h"
#include "control/formats/words.h"

struct spear {
    struct words words;
    struct track_builder *builder;
    bool by_frame;
    double announced; /* partials or frames; negative if the header does not say */
};

static bool parse_number(char *word, const char *what, double *number, struct error *error)
{
    if (!word)
        return fail(error, "the line ends where %s should be; is the file cut short?", what);
    if (text_to_number(word, number) && isfinite(*number))
        return true;
    if (strchr(word, ','))
        *strchr(word, ',') = '.';
    return text_parse_number(word, number, error) || fail_at(error, "%s", what);
}

static bool read_number(struct spear *spear, const char *what, double *number, struct error *error)
{
    return parse_number(words_next(&spear->words), what, number, error);
}

static bool read_count(struct spear *spear, double *count, struct error *error)
{
    return read_number(spear, "a count", count, error) &&
           (number_check(*count, 0, MAX_BREAKPOINTS, true, error) || fail_at(error, "count"));
}

static bool read_point_type(struct spear *spear, struct error *error)
{
    const char *const columns[] = {spear->by_frame ? "index" : "time", "frequency", "amplitude"};
    size_t count = 0;
    const char *word;

    while ((word = words_next(&spear->words)) && count < COUNT_OF(columns) &&
           strcasecmp(word, columns[count]) == 0)
        count++;
    return (!word && count == COUNT_OF(columns)) ||
           fail(error, "expected point-type %s frequency amplitude", columns[0]);
}

static bool read_header(struct spear *spear, struct error *error)
{
    const char *word = words_next_line(&spear->words);
    double count;

    spear->by_frame = word && strcasecmp(word, "par-text-frame-format") == 0;
    if (!spear->by_frame && !(word && strcasecmp(word, "par-text-partials-format") == 0))
        return fail(error, "expected par-text-partials-format or par-text-frame-format");

    const char *last = spear->by_frame ? "frame-data" : "partials-data";

    while ((word = words_next_line(&spear->words)) && strcasecmp(word, last) != 0) {
        const bool counts_frames = strcasecmp(word, "frame-count") == 0;

        if (counts_frames || strcasecmp(word, "partials-count") == 0) {
            if (!read_count(spear, &count, error))
                return false;
            spear->announced = counts_frames == spear->by_frame ? count : spear->announced;
        } else if (strcasecmp(word, "point-type") != 0) {
            return fail(error, "expected %s, not '%.64s'", last, word);
        } else if (!read_point_type(spear, error)) {
            return false;
        }
    }
    return word || fail(error, "the file ends before %s", last);
}

static bool read_sine(struct spear *spear, struct file_point *point, struct error *error)
{
    return read_number(spear, "a frequency", &point->freq, error) &&
           read_number(spear, "an amplitude", &point->amp, error);
}

static bool check_line_end(struct spear *spear, double count, struct error *error)
{
    return !words_next(&spear->words) ||
           fail(error, "the line has more points than the %.0f announced", count);
}

/* The start and end on a partial's first line only repeat its breakpoints. */
static bool read_partial(struct spear *spear, char *word, struct error *error)
{
    struct file_point point = {0};
    double index, count;

    if (!parse_number(word, "an index", &index, error) || !read_count(spear, &count, error))
        return false;
    for (uint32_t i = 0; i < (uint32_t)count; i++) {
        word = i == 0 ? words_next_line(&spear->words) : words_next(&spear->words);
        if (!parse_number(word, "a time", &point.time, error) || !read_sine(spear, &point, error) ||
            !builder_add(spear->builder, i == 0, point, error))
            return fail_at(error, "point %u of %.0f", i + 1, count);
    }
    return count == 0 || check_line_end(spear, count, error);
}

static bool read_frame(struct spear *spear, char *word, struct error *error)
{
    struct file_point point = {0};
    double index, count;

    if (!parse_number(word, "a time", &point.time, error) || !read_count(spear, &count, error) ||
        !builder_begin_frame(spear->builder, 0, point.time, false, error))
        return false;
    for (uint32_t i = 0; i < (uint32_t)count; i++)
        if (!read_number(spear, "an index", &index, error) || !read_sine(spear, &point, error) ||
            !builder_add_indexed(spear->builder, index, point, error))
            return fail_at(error, "point %u of %.0f", i + 1, count);
    return check_line_end(spear, count, error);
}

static bool read_data(struct spear *spear, struct error *error)
{
    const char *noun = spear->by_frame ? "frames" : "partials";
    size_t count = 0;

    for (char *word; (word = words_next_line(&spear->words)); count++) {
        if ((double)count == spear->announced)
            return fail(error, "more %s than the %zu that the header announces", noun, count);
        if (!(spear->by_frame ? read_frame : read_partial)(spear, word, error))
            return false;
    }
    return (double)count >= spear->announced ||
           fail(error, "the file is cut short: it has %zu of its %.0f %s", count, spear->announced,
                noun);
}

bool spear_read(struct track_builder *builder, const char *name, FILE *file, struct error *error)
{
    struct spear spear = {.words.file = file, .builder = builder, .announced = -1};
    bool ok = read_header(&spear, error) && read_data(&spear, error);

    if (spear.words.trouble)
        ok = fail(error, "%s", spear.words.trouble);
    words_close(&spear.words);
    return ok || fail_at(error, "%s:%zu", name, spear.words.ended_lines + 1);
}
