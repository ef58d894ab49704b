#include "control/formats/lines.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/memory.h"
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

/* The ASCII that a word processor's character stands for; 0 for none, -1 to keep it. */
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

static char *normalise(const char *text, size_t size)
{
    char *clean = allocate(2 * size + 1, 1);
    char *to = clean;

    while (*text) {
        if (*text >= ' ' && *text <= '~') {
            *to++ = *text++;
            continue;
        }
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
    return clean;
}

bool lines_open(struct lines *lines, const uint8_t *data, size_t size, struct error *error)
{
    const char *encoding = wide_encoding(data, size);
    struct buffer utf8 = {0};
    bool ok = true;

    if (encoding)
        ok = narrow(encoding, data, size, &utf8);
    else
        buffer_append(&utf8, data, size);
    buffer_append(&utf8, "", 1);
    ok = ok && strlen((char *)utf8.data) == utf8.size - 1;
    *lines = (struct lines){0};
    if (ok)
        lines->text = lines->next = normalise((char *)utf8.data, utf8.size);
    buffer_free(&utf8);
    return ok || fail(error, "not a text file, or a damaged one");
}

char *lines_next(struct lines *lines)
{
    if (!lines->next || *lines->next == '\0')
        return NULL;
    lines->number++;
    return text_trim(strsep(&lines->next, "\n"));
}

void lines_close(struct lines *lines)
{
    free(lines->text);
}
