/*
 * Reads and writes SDIF, which is a series of frames that hold matrices. Loris declares its frames
 * too small, so the reader follows the headers of the matrices, and uses a frame's own size only
 * where that is larger.
 */
#include <errno.h>

#include "control/base/bytes.h"
#include "control/formats/format.h"
#include "control/formats/track_builder.h"
#include "control/formats/track_writer.h"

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
    WRITTEN_COLUMNS = 4,
    LAST_FLOAT_INDEX = 1 << 24, /* float32 holds every whole number up to this */
};

struct sdif {
    struct track_builder *builder;
    FILE *file;
    size_t size, at;
    size_t place;   /* the offset of what is being read, for an error */
    char holds[64]; /* the signatures of the frames that were skipped */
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

static bool read_row(struct sdif *sdif, const struct matrix *matrix, double time,
                     struct error *error)
{
    const size_t width = matrix->type;
    const size_t count = MIN(matrix->columns, is(matrix->signature, "RBEP") ? COLUMNS : 4);
    const size_t end = sdif->at + matrix->columns * width;
    uint8_t bytes[COLUMNS * sizeof(double)];
    double values[COLUMNS] = {0};

    if (!take(sdif, bytes, count * width, error))
        return false;
    for (size_t i = 0; i < count; i++)
        values[i] = width == 4 ? read_be_float(bytes + 4 * i) : read_be_double(bytes + 8 * i);

    /* SDIF gives the phase of a cosine, and a track holds that of a sine. */
    const struct file_point point = {time + values[5], values[1], values[2], values[3] / TAU + 0.25,
                                     values[4]};

    return builder_add_indexed(sdif->builder, values[0], point, error) && move_to(sdif, end, error);
}

static bool read_rows(struct sdif *sdif, const struct matrix *matrix, double time,
                      struct error *error)
{
    if (matrix->rows > 0 && matrix->type != 4 && matrix->type != 8)
        return fail(error, "a matrix of tracks is float32 or float64, not of type 0x%x",
                    matrix->type);
    if (matrix->rows > 0 && matrix->columns < 3)
        return fail(error, "a matrix of tracks has at least 3 columns, not %u", matrix->columns);
    for (uint32_t row = 0; row < matrix->rows; row++)
        if (!read_row(sdif, matrix, time, error))
            return false;
    return true;
}

static bool walk_frame(struct sdif *sdif, uint8_t header[FRAME_HEADER], bool has_tracks,
                       struct error *error)
{
    const size_t start = sdif->place;
    struct matrix matrix;

    if (!take(sdif, header + CHUNK_HEADER, FRAME_HEADER - CHUNK_HEADER, error))
        return false;

    const double time = read_be_double(header + 8);

    sdif->place = start;
    if (has_tracks && !builder_begin_frame(sdif->builder, read_be32(header + 16), time,
                                           is(header, "RBEP"), error))
        return false;
    for (uint32_t left = read_be32(header + 20); left > 0; left--) {
        if (!read_matrix_header(sdif, &matrix, error) ||
            (has_tracks && is(header, matrix.signature) &&
             !read_rows(sdif, &matrix, time, error)) ||
            !move_to(sdif, matrix.end, error))
            return false;
    }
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
    const bool has_tracks = is(header, "1TRC") || is(header, "RBEP");
    const bool walked = !is(header, "SDIF") && walk_frame(sdif, header, has_tracks, error);

    if (has_tracks && !walked)
        return false;
    if (!has_tracks && !is(header, "SDIF"))
        note_skipped(sdif, header);
    sdif->place = start;
    return move_to(sdif, walked ? MAX(sdif->at, declared_end) : declared_end, error);
}

static bool read_sdif(struct track_builder *builder, const char *name, FILE *file, size_t size,
                      struct error *error)
{
    struct sdif sdif = {builder, file, size, .holds = ""};

    while (sdif.at < size)
        if (!read_frame(&sdif, error))
            return fail_at(error, "%s: byte %zu", name, sdif.place);
    if (builder->stream_count > 0)
        return true;
    return fail(error,
                "%s: no partial tracks (1TRC or RBEP frames) in this SDIF file; it holds %s%s",
                name, *sdif.holds ? sdif.holds : "no frames at all",
                strstr(sdif.holds, "1RES") ? " (1RES is resonances)" : "");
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

/* Indices count from 1. Rows are float32 for as long as that can hold them exactly. */
static void encode_frame(struct buffer *to, const struct frame *frame)
{
    const bool wide = frame->count > 0 && frame->rows[frame->count - 1].index >= LAST_FLOAT_INDEX;
    const uint32_t width = wide ? sizeof(double) : sizeof(float), rows = (uint32_t)frame->count;
    void (*const put)(struct buffer *, double) = wide ? put_double : put_float;

    buffer_append(to, "1TRC", 4);
    put_word(to, FRAME_HEADER - CHUNK_HEADER + MATRIX_HEADER + rows * WRITTEN_COLUMNS * width);
    put_double(to, frame->time);
    put_word(to, 0); /* the stream */
    put_word(to, 1); /* matrices */
    buffer_append(to, "1TRC", 4);
    put_word(to, width); /* a float type's code is its size */
    put_word(to, rows);
    put_word(to, WRITTEN_COLUMNS);
    for (size_t i = 0; i < frame->count; i++) {
        const struct frame_row *row = &frame->rows[i];

        put(to, (double)(row->index + 1));
        put(to, row->freq);
        put(to, row->amp);
        put(to, TAU * row->phase);
    }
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
    .write.tracks = &(const struct track_encoder){.header = encode_header, .frame = encode_frame},
};
