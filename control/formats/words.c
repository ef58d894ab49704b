#include "control/formats/words.h"

#include <errno.h>
#include <string.h>

static bool is_space(char c)
{
    return c == ' ' || c == '\t' || c == '\n';
}

/* Returns how many of the bytes read so far can be decoded without splitting a word. */
static size_t whole_words(const struct words *words)
{
    size_t size = words->raw_size;

    if (size < LINES_PIECE)
        return size;
    while (size > 0 && !is_space((char)words->raw[size - 1]))
        size--;
    return (size + words->unit - 1) / words->unit * words->unit;
}

static bool read_piece(struct words *words)
{
    struct error unused;

    if (words->trouble)
        return false;
    words->raw_size +=
        fread(words->raw + words->raw_size, 1, LINES_PIECE - words->raw_size, words->file);
    if (words->unit == 0)
        words->unit = lines_unit(words->raw, words->raw_size);

    const size_t size = whole_words(words);

    lines_close(&words->piece);
    if (ferror(words->file))
        words->trouble = strerror(errno);
    else if (words->raw_size > 0 &&
             (size == 0 || !lines_open(&words->piece, words->raw, size, &unused)))
        words->trouble = "not a text file from about here on, or a damaged one";
    words->raw_size -= size;
    memmove(words->raw, words->raw + size, words->raw_size);
    return words->piece.next != NULL;
}

char *words_next(struct words *words)
{
    while (!words->at_line_end) {
        char *word = words->piece.next;

        if (!word || *word == '\0') {
            if (!read_piece(words))
                return NULL;
            continue;
        }
        char *end = word;

        while (*end && !is_space(*end))
            end++;
        words->at_line_end = *end == '\n';
        words->piece.next = end + (*end != '\0');
        *end = '\0';
        if (end > word)
            return word;
    }
    return NULL;
}

char *words_next_line(struct words *words)
{
    char *word = NULL;

    while (words->unit != 0 && words_next(words))
        continue;
    do {
        words->ended_lines += words->at_line_end;
        words->at_line_end = false;
        word = words_next(words);
    } while (!word && words->at_line_end);
    return word;
}

void words_close(struct words *words)
{
    lines_close(&words->piece);
}
