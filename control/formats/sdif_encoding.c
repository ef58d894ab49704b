#include "control/base/bytes.h"
#include "control/formats/track_encoding.h"

enum {
    FORMAT_VERSION = 3,
    TYPES_VERSION = 1,
    COLUMNS = 4,
    HEADER_BYTES = 32, /* of a frame after its size, and of its matrix */
    LAST_FLOAT_INDEX = 1 << 24,
};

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

void sdif_encode_header(struct buffer *to)
{
    buffer_append(to, "SDIF", 4);
    put_word(to, 8);
    put_word(to, FORMAT_VERSION);
    put_word(to, TYPES_VERSION);
}

/* Indices count from 1. Rows are float32 for as long as that can hold them exactly. */
void sdif_encode_frame(struct buffer *to, const struct frame *frame)
{
    const bool wide = frame->count > 0 && frame->rows[frame->count - 1].index >= LAST_FLOAT_INDEX;
    const uint32_t width = wide ? sizeof(double) : sizeof(float), rows = (uint32_t)frame->count;
    void (*const put)(struct buffer *, double) = wide ? put_double : put_float;

    buffer_append(to, "1TRC", 4);
    put_word(to, HEADER_BYTES + rows * COLUMNS * width);
    put_double(to, frame->time);
    put_word(to, 0); /* the stream */
    put_word(to, 1); /* matrices */
    buffer_append(to, "1TRC", 4);
    put_word(to, width); /* a float type's code is its size */
    put_word(to, rows);
    put_word(to, COLUMNS);
    for (size_t i = 0; i < frame->count; i++) {
        const struct frame_row *row = &frame->rows[i];

        put(to, (double)(row->index + 1));
        put(to, row->freq);
        put(to, row->amp);
        put(to, TAU * row->phase);
    }
}
