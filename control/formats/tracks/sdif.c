/*
 * Reads and writes SDIF, which is a series of frames that hold matrices. Loris declares its frames
 * too small, so the reader follows the headers of the matrices, and uses a frame's own size only
 * where that is larger.
 *
 * A file may describe one sound in several ways, and only one of them is played. The first pass
 * reads tracks and notes what else there is. If there were none, a second pass reads that.
 *
 * Our own analysis declares itself in a name-value table. Its 1TRC matrices have the noise as a
 * fifth column, where Loris reads a bandwidth, and two matrices of integers may follow, which Loris
 * skips: XPAN has each row's pan, and XMRK says whether the frame is an attack and how many rows
 * are detail.
 */
#include <errno.h>
#include <float.h>
#include <math.h>

#include "control/base/bytes.h"
#include "control/base/log.h"
#include "control/formats/format.h"
#include "control/formats/tracks/chords.h"
#include "control/formats/tracks/resonance.h"
#include "control/formats/tracks/track_writer.h"

enum {
    SIGNATURE_SIZE = 4,
    CHUNK_HEADER = 8, /* a signature, and the size of what follows */
    FRAME_HEADER = 24,
    MATRIX_HEADER = 16,
    COLUMNS = 6, /* index, frequency, amplitude, phase; in RBEP also bandwidth and time offset */
};

/* For writing. */
enum {
    FORMAT_VERSION = 3,
    TYPES_VERSION = 1,
    PLAIN_COLUMNS = 4,
    MEASURED_COLUMNS = 5,
    LAST_FLOAT_INDEX = 1 << 24, /* float32 holds every whole number up to this */
};

enum {
    TYPE_FLOAT32 = 0x004,
    TYPE_FLOAT64 = 0x008,
    TYPE_INT8 = 0x101,
    TYPE_INT32 = 0x104,
    TYPE_UINT32 = 0x204,
    TYPE_TEXT = 0x301,
};

/* The whole of our name-value table. The number is the version of our additions. */
static const char measured_table[] = "PartialdAnalysis\t1\n";

/* The ways in which a file can describe a sound, in the order of preference. */
enum content {
    CONTENT_TRACKS,
    CONTENT_HARMONICS,
    CONTENT_CHORDS,
    CONTENT_RESONANCES,
    CONTENTS,
};

static const char *const content_names[CONTENTS] = {"tracks", "harmonics", "chords", "resonances"};

struct sdif {
    struct track_builder *builder;
    FILE *file;
    size_t size, at;
    size_t place;         /* the offset of what is being read, for an error */
    enum content content; /* what this pass reads */
    bool found[CONTENTS];
    double time; /* this and the stream are those of the present frame */
    uint32_t stream;
    uint32_t first_point; /* the first breakpoint that the present frame added */
    struct chords chords;
    char holds[64]; /* the signatures of the frames that were skipped */
};

/* How to read one type of matrix in one type of frame. Columns that a file lacks are 0. */
struct layout {
    const char *frame, *matrix;
    enum content content;
    uint32_t least_columns, columns;
    bool (*add)(struct sdif *sdif, const double *row, struct error *error);
};

struct matrix {
    char signature[SIGNATURE_SIZE];
    uint32_t type, rows, columns;
    size_t end;
};

static bool take(struct sdif *sdif, uint8_t *bytes, size_t size, struct error *error)
{
    sdif->place = sdif->at;
    sdif->at += size;
    return (sdif->at <= sdif->size && (fread_unlocked)(bytes, 1, size, sdif->file) == size) ||
           fail(error, "%s", ferror(sdif->file) ? strerror(errno) : "the file is cut short");
}

/* A seek costs a system call, so short hops are read instead. */
static bool move_to(struct sdif *sdif, size_t place, struct error *error)
{
    if (place > sdif->size)
        return fail(error, "the file is cut short: it ends %zu bytes early", place - sdif->size);
    for (; sdif->at < place && place - sdif->at < BUFSIZ; sdif->at++)
        getc_unlocked(sdif->file);
    if (sdif->at != place && fseek(sdif->file, (long)place, SEEK_SET) != 0)
        return fail(error, "%s", strerror(errno));
    sdif->at = place;
    return true;
}

static bool is_signature(const uint8_t *bytes)
{
    for (size_t i = 0; i < SIGNATURE_SIZE; i++)
        if (bytes[i] < ' ' || bytes[i] > '~')
            return false;
    return bytes[0] != ' ';
}

static bool is(const void *signature, const char *name)
{
    return memcmp(signature, name, SIGNATURE_SIZE) == 0;
}

static bool read_matrix_header(struct sdif *sdif, struct matrix *matrix, struct error *error)
{
    uint8_t header[MATRIX_HEADER];

    if (!take(sdif, header, sizeof header, error))
        return false;
    if (!is_signature(header))
        return fail(error, "expected a matrix; the file is damaged");
    memcpy(matrix->signature, header, SIGNATURE_SIZE);
    matrix->type = read_be32(header + 4);
    matrix->rows = read_be32(header + 8);
    matrix->columns = read_be32(header + 12);

    const uint128 bytes = (uint128)matrix->rows * matrix->columns * (matrix->type & 0xFF);

    if (bytes > sdif->size - sdif->at)
        return fail(error, "the file is cut short: a matrix of %u by %u goes past its end",
                    matrix->rows, matrix->columns);
    matrix->end = MIN(sdif->at + ((size_t)bytes + 7) / 8 * 8, sdif->size);
    return true;
}

/* SDIF gives the phase of a cosine, and a track holds that of a sine. */
static struct file_point point_of(const struct sdif *sdif, const double *row)
{
    return (struct file_point){sdif->time + row[5], row[1], row[2], row[3] / TAU + 0.25, row[4]};
}

static bool add_breakpoint(struct sdif *sdif, const double *row, struct error *error)
{
    return builder_add_indexed(sdif->builder, row[0], point_of(sdif, row), error);
}

static bool add_mark(struct sdif *sdif, enum mark_kind kind, const double *row, struct error *error)
{
    const struct chord_mark mark = {kind, sdif->stream, row[0], .point = point_of(sdif, row)};

    return chords_add(&sdif->chords, mark, error);
}

static bool add_beginning(struct sdif *sdif, const double *row, struct error *error)
{
    return add_mark(sdif, MARK_BEGIN, row, error);
}

static bool add_end(struct sdif *sdif, const double *row, struct error *error)
{
    return add_mark(sdif, MARK_END, row, error);
}

static bool add_chord_partial(struct sdif *sdif, const double *row, struct error *error)
{
    return add_mark(sdif, MARK_PARTIAL, row, error);
}

/* The columns are frequency, amplitude, decay rate and phase. At phase 0 it starts as a sine. */
static bool add_resonance(struct sdif *sdif, const double *row, struct error *error)
{
    const struct file_point strike = {sdif->time, row[0], row[1], row[3] / TAU, 0};

    return resonance_add(sdif->builder, strike, row[2], error);
}

/* The columns are frequency, amplitude and bandwidth. */
static bool add_filter(struct sdif *sdif, const double *row, struct error *error)
{
    return add_resonance(sdif, (const double[]){row[0], row[1], row[2] * TAU / 2, 0}, error);
}

/* clang-format off */
static const struct layout layouts[] = {
    {"1TRC", "1TRC", CONTENT_TRACKS, 3, 4, add_breakpoint},
    {"RBEP", "RBEP", CONTENT_TRACKS, 3, COLUMNS, add_breakpoint},
    {"1HRM", "1HRM", CONTENT_HARMONICS, 3, 4, add_breakpoint},
    {"1MRK", "1TRC", CONTENT_CHORDS, 3, 4, add_chord_partial},
    {"1MRK", "1BEG", CONTENT_CHORDS, 1, 1, add_beginning},
    {"1MRK", "1END", CONTENT_CHORDS, 1, 1, add_end},
    {"1RES", "1RES", CONTENT_RESONANCES, 3, 4, add_resonance},
    {"1RES", "2RES", CONTENT_RESONANCES, 3, 4, add_resonance},
    {"2RES", "2RES", CONTENT_RESONANCES, 3, 4, add_resonance},
    {"1REB", "2RES", CONTENT_RESONANCES, 3, 4, add_resonance},
    {"1REB", "1RES", CONTENT_RESONANCES, 3, 3, add_filter}, /* IRCAM's 1RES differs from CNMAT's */
};
/* clang-format on */

/* Without a `matrix`, it returns the first layout for the frame. */
static const struct layout *find_layout(const uint8_t *frame, const char *matrix)
{
    for (const struct layout *layout = layouts; layout < layouts + COUNT_OF(layouts); layout++)
        if (is(frame, layout->frame) && (!matrix || is(matrix, layout->matrix)))
            return layout;
    return NULL;
}

static bool lists_markers(const struct layout *layout)
{
    return layout->columns == 1;
}

static double read_value(const uint8_t *bytes, uint32_t type)
{
    if (type == TYPE_FLOAT32)
        return read_be_float(bytes);
    if (type == TYPE_FLOAT64)
        return read_be_double(bytes);
    return type == TYPE_INT32 ? (double)(int32_t)read_be32(bytes) : (double)read_be32(bytes);
}

static bool read_row(struct sdif *sdif, const struct matrix *matrix, const struct layout *layout,
                     struct error *error)
{
    const size_t width = matrix->type & 0xFF;
    const bool is_measured =
        sdif->builder->set.kind == TRACKS_MEASURED && is(layout->frame, "1TRC");
    const size_t count = MIN(matrix->columns, is_measured ? MEASURED_COLUMNS : layout->columns);
    const size_t end = sdif->at + matrix->columns * width;
    uint8_t bytes[COLUMNS * sizeof(double)];
    double row[COLUMNS] = {0};

    if (!take(sdif, bytes, count * width, error))
        return false;
    for (size_t i = 0; i < count; i++)
        row[i] = read_value(bytes + width * i, matrix->type);
    if (row[4] > 0 && sdif->builder->set.kind == TRACKS_PLAIN)
        sdif->builder->set.kind = TRACKS_OF_LORIS;
    return layout->add(sdif, row, error) && move_to(sdif, end, error);
}

static bool read_rows(struct sdif *sdif, const struct matrix *matrix, const struct layout *layout,
                      struct error *error)
{
    const bool is_whole = matrix->type == TYPE_INT32 || matrix->type == TYPE_UINT32;

    if (!layout || matrix->rows == 0)
        return true;
    sdif->found[layout->content] |= !lists_markers(layout);
    if (layout->content != sdif->content)
        return true;
    if (matrix->type != TYPE_FLOAT32 && matrix->type != TYPE_FLOAT64 &&
        !(is_whole && lists_markers(layout)))
        return fail(error, "a %s matrix is float32 or float64%s, not of type 0x%x", layout->matrix,
                    lists_markers(layout) ? " or int32" : "", matrix->type);
    if (matrix->columns < layout->least_columns)
        return fail(error, "a %s matrix has at least %u columns, not %u", layout->matrix,
                    layout->least_columns, matrix->columns);
    for (uint32_t row = 0; row < matrix->rows; row++)
        if (!read_row(sdif, matrix, layout, error))
            return false;
    return true;
}

static bool read_table(struct sdif *sdif, const struct matrix *matrix, struct error *error)
{
    const size_t name_size = strcspn(measured_table, "\t") + 1;
    uint8_t text[sizeof measured_table];

    if (matrix->type != TYPE_TEXT || matrix->end - sdif->at < sizeof text)
        return true;
    if (!take(sdif, text, sizeof text, error))
        return false;
    if (memcmp(text, measured_table, sizeof text) == 0)
        sdif->builder->set.kind = TRACKS_MEASURED;
    else if (memcmp(text, measured_table, name_size) == 0)
        log_line(LOG_WARNING, "tracks from a newer partiald are played as plain sines");
    return true;
}

static bool read_pans(struct sdif *sdif, const struct matrix *matrix, struct error *error)
{
    struct track_set *set = &sdif->builder->set;

    if (matrix->type != TYPE_INT8 || matrix->columns != 1 ||
        matrix->rows != set->point_count - sdif->first_point)
        return fail(error, "an XPAN matrix has one int8 for each track of its frame");
    for (uint32_t i = sdif->first_point; i < set->point_count; i++) {
        uint8_t byte;

        if (!take(sdif, &byte, 1, error))
            return false;
        set->points[i].pan = (int8_t)MAX((int8_t)byte, -PAN_STEPS);
        set->has_pans |= byte != 0;
    }
    return true;
}

static bool read_marks(struct sdif *sdif, const struct matrix *matrix, struct error *error)
{
    struct track_set *set = &sdif->builder->set;
    uint8_t bytes[8];

    if (matrix->type != TYPE_INT32 || matrix->rows != 1 || matrix->columns < 2)
        return fail(error, "an XMRK matrix is one row of two int32");
    if (!take(sdif, bytes, sizeof bytes, error))
        return false;

    const uint32_t details = read_be32(bytes + 4);

    if (details > set->point_count - sdif->first_point)
        return fail(error, "XMRK: %u rows of detail are more than the frame has", details);
    for (uint32_t i = set->point_count - details; i < set->point_count; i++)
        set->points[i].is_detail = true;
    if (read_be32(bytes) != 0)
        builder_add_attack(sdif->builder, sdif->time);
    return true;
}

static bool read_matrix(struct sdif *sdif, const uint8_t *frame, const struct matrix *matrix,
                        struct error *error)
{
    const bool is_ours = sdif->builder->set.kind == TRACKS_MEASURED && is(frame, "1TRC");

    if (is(frame, "1NVT") && sdif->content == CONTENT_TRACKS)
        return read_table(sdif, matrix, error);
    if (is_ours && is(matrix->signature, "XPAN"))
        return read_pans(sdif, matrix, error);
    if (is_ours && is(matrix->signature, "XMRK"))
        return read_marks(sdif, matrix, error);
    return read_rows(sdif, matrix, find_layout(frame, matrix->signature), error);
}

static bool walk_frame(struct sdif *sdif, uint8_t header[FRAME_HEADER], bool is_read,
                       struct error *error)
{
    const size_t start = sdif->place;
    struct matrix matrix;

    if (!take(sdif, header + CHUNK_HEADER, FRAME_HEADER - CHUNK_HEADER, error))
        return false;
    sdif->time = read_be_double(header + 8);
    sdif->stream = read_be32(header + 16);
    sdif->first_point = sdif->builder->set.point_count;
    sdif->place = start;
    if (is_read && sdif->content <= CONTENT_HARMONICS &&
        !builder_begin_frame(sdif->builder, sdif->stream, sdif->time, is(header, "RBEP"), error))
        return false;
    for (uint32_t left = read_be32(header + 20); left > 0; left--) {
        if (!read_matrix_header(sdif, &matrix, error) ||
            !read_matrix(sdif, header, &matrix, error) || !move_to(sdif, matrix.end, error))
            return false;
    }
    chords_end_frame(&sdif->chords);
    return true;
}

static void note_skipped(struct sdif *sdif, const uint8_t *signature)
{
    const size_t used = strlen(sdif->holds);

    if (!memmem(sdif->holds, used, signature, SIGNATURE_SIZE) && used + 8 < sizeof sdif->holds)
        snprintf(sdif->holds + used, sizeof sdif->holds - used, "%s%.4s", used ? ", " : "",
                 (const char *)signature);
}

static bool read_frame(struct sdif *sdif, struct error *error)
{
    uint8_t header[FRAME_HEADER];

    if (!take(sdif, header, CHUNK_HEADER, error))
        return false;
    if (!is_signature(header))
        return fail(error, "expected a frame; the file is damaged");

    const size_t start = sdif->place;
    const uint32_t size = read_be32(header + 4);
    const size_t declared_end =
        sdif->at + (size == UINT32_MAX ? 0 : size); /* all ones means unknown */
    const struct layout *layout = find_layout(header, NULL);
    const bool is_read = layout && layout->content == sdif->content;
    const bool walked = !is(header, "SDIF") && walk_frame(sdif, header, is_read, error);

    if (is_read && !walked)
        return false;
    if (!is_read && !is(header, "SDIF"))
        note_skipped(sdif, header);
    sdif->place = start;
    return move_to(sdif, walked ? MAX(sdif->at, declared_end) : declared_end, error);
}

static bool read_pass(struct sdif *sdif, const char *name, enum content content,
                      struct error *error)
{
    rewind(sdif->file);
    sdif->at = 0;
    sdif->content = content;
    while (sdif->at < sdif->size)
        if (!read_frame(sdif, error))
            return fail_at(error, "%s: byte %zu", name, sdif->place);
    return chords_build(&sdif->chords, sdif->builder, error) || fail_at(error, "%s", name);
}

static bool read_preferred(struct sdif *sdif, const char *name, struct error *error)
{
    enum content content = CONTENT_TRACKS;

    if (!read_pass(sdif, name, CONTENT_TRACKS, error))
        return false;
    while (content < CONTENTS && !sdif->found[content])
        content++;
    if (content == CONTENTS)
        return sdif->builder->stream_count > 0 ||
               fail(error,
                    "%s: no partial tracks, chords or resonances in this SDIF file; it holds %s",
                    name, *sdif->holds ? sdif->holds : "no frames at all");
    for (enum content other = content + 1; other < CONTENTS; other++)
        if (sdif->found[other])
            log_line(LOG_WARNING, "%s: its %s are played, and its %s are left out", name,
                     content_names[content], content_names[other]);
    if (content == CONTENT_TRACKS)
        return true;
    builder_free(sdif->builder); /* forgets the streams of any empty frames of tracks */
    return read_pass(sdif, name, content, error);
}

static bool read_sdif(struct track_builder *builder, const char *name, FILE *file, size_t size,
                      struct error *error)
{
    struct sdif sdif = {builder, file, size, .holds = ""};
    const bool ok = read_preferred(&sdif, name, error);

    chords_free(&sdif.chords);
    return ok;
}

static void put_word(struct buffer *to, uint32_t word)
{
    to->data = grow(to->data, &to->capacity, to->size + sizeof word, 1);
    write_be32(to->data + to->size, word);
    to->size += sizeof word;
}

static void put_float(struct buffer *to, double number)
{
    const float narrow = (float)number;
    uint32_t bits;

    memcpy(&bits, &narrow, sizeof bits);
    put_word(to, bits);
}

static void put_double(struct buffer *to, double number)
{
    uint64_t bits;

    memcpy(&bits, &number, sizeof bits);
    put_word(to, (uint32_t)(bits >> 32));
    put_word(to, (uint32_t)bits);
}

static void encode_header(struct buffer *to, uint64_t tracks, uint64_t frames)
{
    (void)tracks, (void)frames;
    buffer_append(to, "SDIF", 4);
    put_word(to, 8);
    put_word(to, FORMAT_VERSION);
    put_word(to, TYPES_VERSION);
}

static void begin_matrix(struct buffer *to, const char *signature, uint32_t type, size_t rows,
                         uint32_t columns)
{
    buffer_append(to, signature, SIGNATURE_SIZE);
    put_word(to, type);
    put_word(to, (uint32_t)rows);
    put_word(to, columns);
}

/* Returns where the frame starts, for end_matrix(). */
static size_t begin_frame(struct buffer *to, const char *signature, double time, uint32_t stream)
{
    buffer_append(to, signature, SIGNATURE_SIZE);
    put_word(to, 0); /* the size */
    put_double(to, time);
    put_word(to, stream);
    put_word(to, 0); /* how many matrices */
    return to->size - FRAME_HEADER;
}

/* Pads a matrix, and counts it in the header of its frame. */
static void end_matrix(struct buffer *to, size_t frame)
{
    buffer_append(to, "\0\0\0\0\0\0\0", (frame - to->size) % 8);
    write_be32(to->data + frame + 4, (uint32_t)(to->size - frame - CHUNK_HEADER));
    write_be32(to->data + frame + 20, read_be32(to->data + frame + 20) + 1);
}

/* The time and the stream are those that SDIF gives to its tables. */
static void declare_measured(struct buffer *to)
{
    const size_t start = begin_frame(to, "1NVT", -DBL_MAX, UINT32_MAX - 2);

    begin_matrix(to, "1NVT", TYPE_TEXT, sizeof measured_table, 1);
    buffer_append(to, measured_table, sizeof measured_table);
    end_matrix(to, start);
}

static void encode_additions(struct buffer *to, const struct frame *frame, size_t start)
{
    bool has_pans = false;

    for (size_t i = 0; i < frame->count; i++)
        has_pans |= frame->rows[i].pan != 0;
    if (has_pans) {
        begin_matrix(to, "XPAN", TYPE_INT8, frame->count, 1);
        for (size_t i = 0; i < frame->count; i++)
            buffer_append(to, &(int8_t){(int8_t)lrintf(frame->rows[i].pan * (float)PAN_STEPS)}, 1);
        end_matrix(to, start);
    }
    if (frame->is_attack || frame->details > 0) {
        begin_matrix(to, "XMRK", TYPE_INT32, 1, 2);
        put_word(to, frame->is_attack);
        put_word(to, (uint32_t)frame->details);
        end_matrix(to, start);
    }
}

/* Indices count from 1. Rows are float32 for as long as that can hold them exactly. */
static void encode_frame(struct buffer *to, const struct frame *frame)
{
    const bool wide = frame_index_end(frame) > LAST_FLOAT_INDEX;
    void (*const put)(struct buffer *, double) = wide ? put_double : put_float;
    const size_t start = begin_frame(to, "1TRC", frame->time, 0);

    begin_matrix(to, "1TRC", wide ? TYPE_FLOAT64 : TYPE_FLOAT32, frame->count,
                 frame->is_measured ? MEASURED_COLUMNS : PLAIN_COLUMNS);
    for (size_t i = 0; i < frame->count; i++) {
        const struct frame_row *row = &frame->rows[i];

        put(to, (double)(row->index + 1));
        put(to, row->freq);
        put(to, row->amp);
        put(to, TAU * row->phase);
        if (frame->is_measured)
            put(to, row->noise);
    }
    end_matrix(to, start);
    if (frame->is_measured)
        encode_additions(to, frame, start);
}

static bool is_sdif(const uint8_t *head, size_t size)
{
    return size >= 4 && memcmp(head, "SDIF", 4) == 0;
}

const struct file_format sdif_format = {
    .name = "SDIF",
    .kind = FILE_TRACKS,
    .endings = {".sdif"},
    .sniff = is_sdif,
    .read.tracks = read_sdif,
    .write.tracks = &(const struct track_encoder){.header = encode_header,
                                                  .frame = encode_frame,
                                                  .declare_measured = declare_measured},
};
