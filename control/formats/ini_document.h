/*
 * INI text that can be changed key by key, while every other line stays as its author typed it.
 * Any thread but the audio thread.
 */
#pragma once

#include "control/base/error.h"
#include "control/base/memory.h"

enum ini_line_kind {
    INI_REMARK, /* a comment or a blank line */
    INI_SECTION,
    INI_PAIR,
    INI_BROKEN,
};

struct ini_line {
    enum ini_line_kind kind;
    char *text;        /* as typed, without its line end */
    char *section;     /* the section that the line is in, in lower case */
    char *key, *value; /* of a pair, as ini_file_parse() gives them */
    size_t comment;    /* where in `text` the comment starts; its length if there is none */
};

struct ini_document {
    struct ini_line *lines;
    size_t count, capacity;
    bool has_mark;        /* the text starts with a byte-order mark */
    const char *line_end; /* that of the first line */
};

/* UTF-16 and UTF-32 become UTF-8. Data that is not text gives an empty document. */
struct ini_document ini_document_parse(const uint8_t *data, size_t size);
void ini_document_free(struct ini_document *document);

/*
 * Gives a key such as "filter.cutoff" a value, which already has any quotes that it needs. The
 * key's last line keeps its spacing and comment, and its other lines are removed. A new key goes at
 * the end of its section, and a new section at the end of the text.
 */
void ini_document_set(struct ini_document *document, const char *key, const char *value);

/* Removes the key's lines, but not their comments. */
void ini_document_remove(struct ini_document *document, const char *key);

/* Turns a line into a comment. */
void ini_line_disable(struct ini_line *line);

void ini_document_format(const struct ini_document *document, struct buffer *text);
