#include "control/formats/lines.h"

#include <iconv.h>
#include <string.h>

#include "control/base/free_memory.h"
#include "control/base/text.h"

static const char *wide_encoding(const uint8_t *data, size_t size)
{
    if (size < 2)
        return NULL;

    const bool little = (data[0] == 0xFF && data[1] == 0xFE) || (data[0] != 0 && data[1] == 0);
    const bool big = (data[0] == 0xFE && data[1] == 0xFF) || data[0] == 0;

    if (little)
        return size >= 4 && data[2] == 0 && data[3] == 0 ? "UTF-32LE" : "UTF-16LE";
    if (big)
        return data[1] == 0 ? "UTF-32BE" : "UTF-16BE";
    return NULL;
}

size_t lines_unit(const uint8_t *data, size_t size)
{
    const char *encoding = wide_encoding(data, size);

    if (!encoding)
        return 1;
    return strstr(encoding, "32") ? 4 : 2;
}

static bool narrow(const char *encoding, const uint8_t *data, size_t size, struct buffer *utf8)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    size_t room = 2 * size;

    if ((intptr_t)converter == -1)
        return false;
    utf8->data = grow(NULL, &utf8->capacity, room, 1);

    char *from = (char *)data;
    char *to = (char *)utf8->data;
    const bool ok = iconv(converter, &from, &size, &to, &room) != (size_t)-1;

    iconv_close(converter);
    utf8->size = (size_t)(to - (char *)utf8->data);
    return ok;
}

/* Returns the ASCII character that replaces a word processor's, 0 to drop it, or -1 to keep it. */
static int plain_character(uint32_t code)
{
    if (code == 0xFEFF || code == 0x200B || code == 0x1A)
        return 0;
    if (code == 0xA0 || (code >= 0x2000 && code <= 0x200A) || code == 0x202F || code == 0x3000)
        return ' ';
    if (code == 0x201C || code == 0x201D)
        return '"';
    if (code == '\r')
        return '\n';
    return code == 0x2212 ? '-' : -1;
}

static bool is_plain(const uint8_t *data, size_t size)
{
    uint64_t seen = 0;

    for (size_t i = 0; i < size; i += sizeof seen) {
        uint64_t bytes = 0;

        if (size - i >= sizeof bytes)
            memcpy(&bytes, data + i, sizeof bytes);
        else
            memcpy(&bytes, data + i, size - i);
        seen |= bytes;
    }
    return (seen & UINT64_C(0x8080808080808080)) == 0 && !memchr(data, '\r', size) &&
           !memchr(data, 0x1A, size);
}

static void normalise(char *to, const char *text)
{
    while (*text) {
        uint32_t code;
        const size_t length = text_character(text, &code);

        if (length == 0)
            code = (uint8_t)*text;

        const int plain = code == '\r' && text[1] == '\n' ? 0 : plain_character(code);

        if (plain > 0) {
            *to++ = (char)plain;
        } else if (plain < 0 && length == 0) {
            *to++ = (char)(0xC0 | code >> 6);
            *to++ = (char)(0x80 | (code & 0x3F));
        } else if (plain < 0) {
            to = mempcpy(to, text, length);
        }
        text += MAX(length, 1);
    }
    *to = '\0';
}

static void decode_piece(struct lines *lines)
{
    const size_t least = MIN(lines->rest_size, LINES_PIECE);
    const uint8_t *end = memchr(lines->rest + least, '\n', lines->rest_size - least);
    const size_t size = end ? (size_t)(end + 1 - lines->rest) : lines->rest_size;
    struct buffer *piece = &lines->piece;

    piece->size = 0;
    buffer_append(piece, lines->rest, size);
    buffer_append(piece, "", 1);
    if (!is_plain(lines->rest, size)) {
        piece->data = grow(piece->data, &piece->capacity, 3 * size + 2, 1);
        normalise((char *)piece->data + size + 1, (char *)piece->data);
        lines->next = (char *)piece->data + size + 1;
    } else {
        lines->next = (char *)piece->data;
    }
    lines->rest += size;
    lines->rest_size -= size;
}

bool lines_open(struct lines *lines, const uint8_t *data, size_t size, struct error *error)
{
    const char *encoding = wide_encoding(data, size);
    struct buffer utf8 = {0};

    if (encoding && !address_space_allows(2 * size, error)) {
        *lines = (struct lines){0};
        return false;
    }
    const bool converts = !encoding || narrow(encoding, data, size, &utf8);

    *lines =
        (struct lines){utf8, encoding ? utf8.data : data, .rest_size = encoding ? utf8.size : size};
    if (!converts || (lines->rest_size > 0 && memchr(lines->rest, 0, lines->rest_size))) {
        lines_close(lines);
        return fail(error, "not a text file, or a damaged one");
    }
    if (lines->rest_size > 0)
        decode_piece(lines);
    return true;
}

char *lines_next(struct lines *lines)
{
    while (!lines->next || *lines->next == '\0') {
        if (lines->rest_size == 0)
            return NULL;
        decode_piece(lines);
    }
    char *line = lines->next;
    char *end = strchrnul(line, '\n');

    lines->next = end + (*end != '\0');
    *end = '\0';
    lines->number++;
    return text_trim(line);
}

void lines_close(struct lines *lines)
{
    buffer_free(&lines->narrowed);
    buffer_free(&lines->piece);
    lines->next = NULL;
}

bool lines_read(const char *name, const uint8_t *data, size_t size, lines_reader *read,
                void *result, struct error *error)
{
    struct lines lines;

    if (!lines_open(&lines, data, size, error))
        return fail_at(error, "%s", name);

    const bool ok = read(&lines, result, error);

    lines_close(&lines);
    return ok || fail_at(error, "%s:%zu", name, MAX(lines.number, 1));
}
