/*
 * The one way in for text files. Whatever editor saved a file, its readers get the same lines:
 * UTF-8, without byte-order marks or line ends, and with plain spaces and minus signs.
 *
 * UTF-16 and UTF-32 are known by their mark or by their zero bytes. A byte that is not part of
 * valid UTF-8 is taken as Latin-1.
 *
 * Any thread but the audio thread.
 */
#pragma once

#include "control/base/error.h"
#include "control/base/memory.h"

enum {
    LINES_PIECE = 1 << 16 /* bytes decoded at a time, extended to the end of a line */
};

struct lines {
    struct buffer narrowed; /* UTF-16 or UTF-32 text, converted to UTF-8 */
    const uint8_t *rest;    /* what is yet to be decoded */
    size_t rest_size;
    struct buffer piece;
    char *next;    /* the start of the next line in `piece` */
    size_t number; /* of the line last returned, from 1 */
};

/* The size in bytes of an ASCII character, in text that starts like this. */
size_t lines_unit(const uint8_t *data, size_t size);

/* Fails, with nothing to close, for data that is not text. The data must outlive the lines. */
bool lines_open(struct lines *lines, const uint8_t *data, size_t size, struct error *error);

/*
 * Returns the next line, trimmed, or NULL at the end. The caller may change it until the next call.
 */
char *lines_next(struct lines *lines);

void lines_close(struct lines *lines);

typedef bool lines_reader(struct lines *lines, void *result, struct error *error);

/* Opens the data for `read`, and puts the name and the line's number in front of its error. */
bool lines_read(const char *name, const uint8_t *data, size_t size, lines_reader *read,
                void *result, struct error *error);
