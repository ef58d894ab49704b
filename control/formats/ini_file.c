/*
 * Each distribution builds inih with its own options: for long lines, comments, continued values
 * and errors. So inih is given only what all builds read alike: "[section]" or "name=", without
 * indentation, comment or value. The value is taken from the line itself, at any length.
 */
#include "control/formats/ini_file.h"

#include <ini.h>
#include <stdio.h>
#include <stdlib.h>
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

size_t ini_comment_start(const char *line)
{
    bool quoted = false;
    const char *c = line;

    for (; *c; c++) {
        quoted ^= *c == '"';
        if (!quoted && (*c == '#' || *c == ';') && (c == line || ascii_is_space(c[-1])))
            break;
    }
    return (size_t)(c - line);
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
        line[ini_comment_start(line)] = '\0';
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

/* Whether a value such as "Air" and "Water" starts with one quotation and ends with another. */
static bool is_two_quotations(const char *value, size_t length)
{
    const char *first = memchr(value + 1, *value, length - 2);
    const char *last = memrchr(value + 1, *value, length - 2);

    return first != last && first > value + 1 && !ascii_is_space(first[-1]) &&
           ascii_is_space(last[-1]);
}

/* Returns the byte that \xNN at the start of the text stands for, or 0 if there is none. */
static char escaped_byte(const char *text)
{
    if (text[0] != '\\' || text[1] != 'x' || strspn(text + 2, "0123456789abcdefABCDEF") < 2)
        return 0;
    return (char)strtoul((const char[]){text[2], text[3], '\0'}, NULL, 16);
}

static void unescape(char *text)
{
    char *to = text;

    while (*text) {
        const char byte = escaped_byte(text);

        *to++ = (char)(byte ? byte : *text);
        text += byte ? strlen("\\xNN") : 1;
    }
    *to = '\0';
}

char *ini_unquote(char *value)
{
    const size_t length = strlen(value);

    if (text_starts_with(value, "$\"") && value[length - 1] == '"' && strstr(value, "\\x")) {
        value[length - 1] = '\0';
        unescape(value + 2);
        return value + 2;
    }
    if (length < 2 || (value[0] != '"' && value[0] != '\'') || value[length - 1] != value[0] ||
        is_two_quotations(value, length))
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
    parser->failed = !parser->handler(parser->context, key, ini_unquote(text_trim(parser->value)),
                                      parser->error);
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

static bool expect_value(void *expected, const char *key, const char *value, struct error *error)
{
    (void)key;
    return strcmp(value, expected) == 0 || fail(error, "another value");
}

static bool reads_back(const char *text, char quote)
{
    char *line = format_text("key = %c%s%c", quote, text, quote);
    struct error unused;
    const bool same = ini_file_parse("", (const uint8_t *)line, strlen(line), expect_value,
                                     (void *)text, &unused);

    free(line);
    return same;
}

bool ini_needs_escapes(const char *text)
{
    return !reads_back(text, '"') && !reads_back(text, '\'');
}

char *ini_quote(const char *text)
{
    struct buffer spelled = {0};

    if (!ini_needs_escapes(text))
        return format_text(reads_back(text, '"') ? "\"%s\"" : "'%s'", text);
    buffer_print(&spelled, "$\"");
    while (*text) {
        uint32_t code;
        const size_t length = MAX(text_character(text, &code), 1);
        char character[5] = "";

        memcpy(character, text, length);

        const bool is_kept = !strchr("\\\"", *text) && reads_back(character, '"');

        for (size_t i = 0; i < length; i++)
            buffer_print(&spelled, is_kept ? "%c" : "\\x%02x", (uint8_t)*text++);
    }
    buffer_print(&spelled, "\"");
    return buffer_take_text(&spelled);
}
