/*
 * Each distribution builds inih with its own options: for long lines, comments, continued values
 * and errors. So inih is given only what all builds read alike: "[section]" or "name=", without
 * indentation, comment or value. The value is taken from the line itself, at any length.
 */
#include "control/formats/ini_file.h"

#include <ini.h>
#include <stdio.h>
#include <string.h>

#include "control/base/text.h"
#include "control/formats/lines.h"

struct parser {
    struct lines lines;
    char head[INI_NAME_LIMIT + sizeof "[]\n"]; /* what inih is given of the current line */
    const char *unread;                        /* the part of `head` that inih has yet to read */
    char *value;                               /* set until inih reports the line's name */
    ini_file_handler *handler;
    void *context;
    struct error *error;
    bool failed;
};

static void cut_comment(char *line)
{
    bool quoted = false;

    for (char *c = line; *c; c++) {
        quoted ^= *c == '"';
        if (!quoted && (*c == '#' || *c == ';') && (c == line || ascii_is_space(c[-1]))) {
            *c = '\0';
            return;
        }
    }
}

static bool fail_syntax(struct error *error)
{
    return fail(error, "expected [section] or key = value");
}

/* Sets the parser's `head` and `value` from a line that is not blank. */
static bool split_line(struct parser *parser, char *line)
{
    const bool is_section = *line == '[';
    char *end = strpbrk(line, is_section ? "]" : "=:");

    if (!end)
        return fail_syntax(parser->error);
    *end = '\0';

    const char *name = text_trim(line + is_section);

    if (strlen(name) > INI_NAME_LIMIT)
        return fail(parser->error, "the name '%.*s...' is longer than the limit of %d bytes",
                    INI_NAME_LIMIT, name, INI_NAME_LIMIT);
    snprintf(parser->head, sizeof parser->head, is_section ? "[%s]\n" : "%s=\n", name);
    parser->unread = parser->head;
    parser->value = is_section ? NULL : end + 1;
    return true;
}

/* Moves to the next line that is not blank. Returns false at the end, and after an error. */
static bool advance(struct parser *parser)
{
    if (parser->value && !parser->failed)
        parser->failed = !fail_syntax(parser->error);
    for (char *line; !parser->failed && (line = lines_next(&parser->lines));) {
        cut_comment(line);
        if (*line) {
            parser->failed = !split_line(parser, line);
            return !parser->failed;
        }
    }
    return false;
}

/* Behaves as fgets() does, which inih requires: what does not fit is left for the next call. */
static char *read_head(char *to, int size, void *data)
{
    struct parser *parser = data;

    if (size < 2 || (*parser->unread == '\0' && !advance(parser)))
        return NULL;

    const size_t length = strnlen(parser->unread, (size_t)size - 1);

    *(char *)mempcpy(to, parser->unread, length) = '\0';
    parser->unread += length;
    return to;
}

static char *unquote(char *value)
{
    const size_t length = strlen(value);

    if (length < 2 || (value[0] != '"' && value[0] != '\'') || value[length - 1] != value[0])
        return value;
    value[length - 1] = '\0';
    return value + 1;
}

/* Some builds of inih also call this for a section, with no name, or for a name with no value. */
static int on_name(void *data, const char *section, const char *name, const char *empty_value)
{
    struct parser *parser = data;
    char key[2 * (INI_NAME_LIMIT + 1)];

    if (!name || !empty_value || !parser->value)
        return name == NULL;
    snprintf(key, sizeof key, "%s%s%s", section, *section ? "." : "", name);
    for (char *c = key; *c; c++)
        *c = ascii_lower(*c);
    parser->failed =
        !parser->handler(parser->context, key, unquote(text_trim(parser->value)), parser->error);
    parser->value = NULL;
    return !parser->failed;
}

bool ini_file_parse(const char *name, const uint8_t *data, size_t size, ini_file_handler *handler,
                    void *context, struct error *error)
{
    struct parser parser = {.unread = "", .handler = handler, .context = context, .error = error};

    if (!lines_open(&parser.lines, data, size, error))
        return fail_at(error, "%s", name);
    if (ini_parse_stream(read_head, &parser, on_name, &parser) != 0 && !parser.failed)
        parser.failed = !fail_syntax(error);
    lines_close(&parser.lines);
    return !parser.failed || fail_at(error, "%s:%zu", name, parser.lines.number);
}
