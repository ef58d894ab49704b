#include "control/formats/ini_file.h"

#include <ctype.h>
#include <ini.h>
#include <stdio.h>
#include <string.h>

#include "control/base/text.h"
#include "control/formats/lines.h"

enum {
    NAME_LIMIT = 48 /* inih cuts a section's name off at 49 bytes */
};

struct parser {
    struct lines lines;
    char *line;       /* the whole of the present one */
    const char *copy; /* inih's copy of it, which ends after some 200 bytes */
    ini_file_handler *handler;
    void *context;
    struct error *error;
    size_t failed_line;
};

static void cut_comment(char *line)
{
    bool quoted = false;

    for (char *c = line; *c; c++) {
        quoted ^= *c == '"';
        if (!quoted && (*c == '#' || *c == ';') && (c == line || isspace((uint8_t)c[-1]))) {
            *c = '\0';
            return;
        }
    }
}

/* Lines reach inih without indentation, which it would take for a continued value. */
static char *read_line(char *to, int size, void *data)
{
    struct parser *parser = data;

    parser->line = parser->failed_line ? NULL : lines_next(&parser->lines);
    if (!parser->line)
        return NULL;
    cut_comment(parser->line);
    snprintf(to, (size_t)size, "%s", parser->line);
    parser->copy = to;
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

static int on_pair(void *data, const char *section, const char *name, const char *value)
{
    struct parser *parser = data;
    char section_copy[NAME_LIMIT + 1];
    char key[2 * (NAME_LIMIT + 1)];

    snprintf(section_copy, sizeof section_copy, "%s", section);
    section = text_trim(section_copy);
    snprintf(key, sizeof key, "%s%s%.*s", section, *section ? "." : "", NAME_LIMIT, name);
    for (char *c = key; *c; c++)
        *c = (char)tolower((uint8_t)*c);

    char *whole_value = unquote(text_trim(parser->line + (value - parser->copy)));

    if (!parser->handler(parser->context, key, whole_value, parser->error))
        parser->failed_line = parser->lines.number;
    return parser->failed_line == 0;
}

bool ini_file_parse(const char *name, const uint8_t *data, size_t size, ini_file_handler *handler,
                    void *context, struct error *error)
{
    struct parser parser = {.handler = handler, .context = context, .error = error};

    if (!lines_open(&parser.lines, data, size, error))
        return fail_at(error, "%s", name);

    const int line = ini_parse_stream(read_line, &parser, on_pair, &parser);

    lines_close(&parser.lines);
    if (line != 0 && (size_t)line != parser.failed_line)
        error_set(error, "expected [section] or key = value");
    return line == 0 || fail_at(error, "%s:%d", name, line);
}
