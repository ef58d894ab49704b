/* Reads and writes SPEAR text: a header, then two lines for each partial or one for each frame. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "control/base/field.h"
#include "control/base/text.h"
#include "control/formats/format.h"
#include "control/formats/tracks/track_builder.h"
#include "control/formats/tracks/track_writer.h"
#include "control/formats/words.h"

/* How many decimal places are written. */
enum {
    TIME_PLACES = 6,
    FREQ_PLACES = 6,
    AMP_PLACES = 9, /* SPEAR's own six would be coarse for a quiet sound */
};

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
           text_equals(word, columns[count]))
        count++;
    return (!word && count == COUNT_OF(columns)) ||
           fail(error, "expected point-type %s frequency amplitude", columns[0]);
}

static bool read_header(struct spear *spear, struct error *error)
{
    const char *word = words_next_line(&spear->words);
    double count;

    spear->by_frame = word && text_equals(word, "par-text-frame-format");
    if (!spear->by_frame && !(word && text_equals(word, "par-text-partials-format")))
        return fail(error, "expected par-text-partials-format or par-text-frame-format");

    const char *last = spear->by_frame ? "frame-data" : "partials-data";

    while ((word = words_next_line(&spear->words)) && !text_equals(word, last)) {
        const bool counts_frames = text_equals(word, "frame-count");

        if (counts_frames || text_equals(word, "partials-count")) {
            if (!read_count(spear, &count, error))
                return false;
            spear->announced = counts_frames == spear->by_frame ? count : spear->announced;
        } else if (!text_equals(word, "point-type")) {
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

/*
 * The start and end times on a partial's first line only repeat its breakpoints, so they are
 * skipped.
 */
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

static bool read_spear(struct track_builder *builder, const char *name, FILE *file, size_t size,
                       struct error *error)
{
    struct spear spear = {.words.file = file, .builder = builder, .announced = -1};
    bool ok = read_header(&spear, error) && read_data(&spear, error);

    (void)size;
    if (spear.words.trouble)
        ok = fail(error, "%s", spear.words.trouble);
    words_close(&spear.words);
    return ok || fail_at(error, "%s:%zu", name, spear.words.ended_lines + 1);
}

/*
 * Appends what printf's "%.*f " would, at a fifth of the cost. A long analysis has millions of
 * numbers.
 */
static void put_number(struct buffer *to, double number, int places)
{
    static const double scales[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
    const double scaled = rint(number * scales[places]);
    char room[24];
    char *const end = room + sizeof room, *start = end;

    if (!(scaled >= 0 && scaled < 1e18)) {
        buffer_print(to, "%.*f ", places, number);
        return;
    }
    *--start = ' ';
    for (uint64_t rest = (uint64_t)scaled; rest > 0 || places >= 0; rest /= 10) {
        *--start = (char)('0' + rest % 10);
        if (--places == 0)
            *--start = '.';
    }
    buffer_append(to, start, (size_t)(end - start));
}

static void put_point(struct buffer *to, float freq, float amp)
{
    put_number(to, freq, FREQ_PLACES);
    put_number(to, amp, AMP_PLACES);
}

/* Replaces the space after the last number with a line end. */
static void end_line(struct buffer *to)
{
    to->data[to->size - 1] = '\n';
}

static void encode_frames_header(struct buffer *to, uint64_t tracks, uint64_t frames)
{
    buffer_print(to,
                 "par-text-frame-format\npoint-type index frequency amplitude\n"
                 "partials-count %" PRIu64 "\nframe-count %" PRIu64 "\nframe-data\n",
                 tracks, frames);
}

static void encode_frame(struct buffer *to, const struct frame *frame)
{
    put_number(to, frame->time, TIME_PLACES);
    put_number(to, (double)frame->count, 0);
    for (size_t i = 0; i < frame->count; i++) {
        put_number(to, (double)frame->rows[i].index, 0);
        put_point(to, frame->rows[i].freq, frame->rows[i].amp);
    }
    end_line(to);
}

static void encode_partials_header(struct buffer *to, uint64_t tracks)
{
    buffer_print(to,
                 "par-text-partials-format\npoint-type time frequency amplitude\n"
                 "partials-count %" PRIu64 "\npartials-data\n",
                 tracks);
}

static void encode_partial(struct buffer *to, const struct track_set *set, uint32_t index,
                           uint32_t number)
{
    const struct track *track = &set->tracks[index];

    put_number(to, number, 0);
    put_number(to, track->count, 0);
    put_number(to, track->start, TIME_PLACES);
    put_number(to, track->start + track->length, TIME_PLACES);
    end_line(to);
    for (uint32_t i = 0; i < track->count; i++) {
        const struct breakpoint *point = &set->points[track->first + i];

        put_number(to, track->start + point->time, TIME_PLACES);
        put_point(to, point->freq, point->amp);
    }
    end_line(to);
}

/*
 * Works in any encoding, by skipping byte-order marks, spaces and the zero bytes of wide
 * characters.
 */
static bool is_spear(const uint8_t *head, size_t size)
{
    char letters[sizeof "par-text-"] = "";
    size_t count = 0;

    for (size_t i = 0; i < size && count + 1 < sizeof letters; i++)
        if (head[i] > ' ' && head[i] <= '~')
            letters[count++] = (char)head[i];
    return text_equals(letters, "par-text-");
}

static const struct track_encoder encoder = {
    .header = encode_frames_header,
    .header_has_counts = true,
    .frame = encode_frame,
    .set_header = encode_partials_header,
    .track = encode_partial,
};

const struct file_format spear_format = {
    .name = "SPEAR text",
    .kind = FILE_TRACKS,
    .endings = {".txt"},
    .sniff = is_spear,
    .read.tracks = read_spear,
    .write.tracks = &encoder,
};
