#include "control/formats/ini_document.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/text.h"
#include "control/formats/ini_file.h"
#include "control/formats/lines.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

static char *lower(char *text)
{
    for (char *c = text; *c; c++)
        *c = ascii_lower(*c);
    return text;
}

/*
 * The reader sees a line with its spaces and quotes made plain, so positions in the two differ.
 * Both have the same # and ; signs, though, and the comment starts at the same one of them.
 */
static size_t find_comment(const char *typed, const char *plain)
{
    const size_t start = ini_comment_start(plain);
    const char *sign = strpbrk(typed, "#;");

    for (size_t i = 0; sign && i < start; i++)
        if (plain[i] == '#' || plain[i] == ';')
            sign = strpbrk(sign + 1, "#;");
    return sign ? (size_t)(sign - typed) : strlen(typed);
}

/* Takes `typed` over. `section` is that of the line before. */
static struct ini_line parse_line(char *typed, const char *section)
{
    struct ini_line line = {INI_REMARK, typed, .comment = strlen(typed)};
    struct lines lines;
    struct error unused;
    char *plain = lines_open(&lines, (const uint8_t *)typed, strlen(typed), &unused)
                      ? lines_next(&lines)
                      : NULL;

    if (plain) {
        line.comment = find_comment(typed, plain);
        plain[ini_comment_start(plain)] = '\0';
    }
    if (plain && *plain) {
        const bool is_section = *plain == '[';
        char *end = strpbrk(plain, is_section ? "]" : "=:");

        line.kind = INI_BROKEN;
        if (end) {
            *end = '\0';
            plain = lower(text_trim(plain + is_section));
            line.kind = is_section ? INI_SECTION : INI_PAIR;
            section = is_section ? plain : section;
        }
        if (line.kind == INI_PAIR) {
            line.key = format_text("%s%s%s", section, *section ? "." : "", plain);
            line.value = duplicate_text(ini_unquote(text_trim(end + 1)));
        }
    }
    line.section = duplicate_text(section);
    lines_close(&lines);
    return line;
}

static void free_line(struct ini_line *line)
{
    free(line->text);
    free(line->section);
    free(line->key);
    free(line->value);
}

/* These two take `typed` over. */
static void insert_line(struct ini_document *document, size_t at, char *typed)
{
    const struct ini_line line = parse_line(typed, at > 0 ? document->lines[at - 1].section : "");

    document->lines = grow(document->lines, &document->capacity, document->count + 1, sizeof line);
    memmove(&document->lines[at + 1], &document->lines[at], (document->count++ - at) * sizeof line);
    document->lines[at] = line;
}

static void replace_line(struct ini_line *line, char *typed)
{
    struct ini_line old = *line;

    *line = parse_line(typed, old.section);
    free_line(&old);
}

struct ini_document ini_document_parse(const uint8_t *data, size_t size)
{
    struct ini_document document = {.line_end = "\n"};
    struct lines lines;
    struct error unused;

    if (size == 0 || !lines_open(&lines, data, size, &unused))
        return document;

    const bool is_wide = lines_unit(data, size) > 1;
    char *all = format_text("%.*s", (int)(is_wide ? lines.narrowed.size : size),
                            (const char *)(is_wide ? lines.narrowed.data : data));
    const char *rest = all;
    const char *first_end = all + strcspn(all, "\r\n");

    lines_close(&lines);
    document.has_mark = text_skip(&rest, BYTE_ORDER_MARK);
    if (*first_end == '\r')
        document.line_end = first_end[1] == '\n' ? "\r\n" : "\r";
    while (*rest) {
        const size_t length = strcspn(rest, "\r\n");

        insert_line(&document, document.count, format_text("%.*s", (int)length, rest));
        rest += length;
        if (!text_skip(&rest, "\r\n") && *rest)
            rest++;
    }
    free(all);
    return document;
}

void ini_document_free(struct ini_document *document)
{
    for (size_t i = 0; i < document->count; i++)
        free_line(&document->lines[i]);
    free(document->lines);
    *document = (struct ini_document){0};
}

static bool has_key(const struct ini_line *line, const char *key)
{
    return line->kind == INI_PAIR && strcmp(line->key, key) == 0;
}

static int indentation(const struct ini_line *line)
{
    return (int)strspn(line->text, " \t");
}

/* Removes the key from the lines before `end`. */
static void remove_before(struct ini_document *document, const char *key, size_t end)
{
    for (size_t i = end; i-- > 0;) {
        struct ini_line *line = &document->lines[i];

        if (!has_key(line, key))
            continue;
        if (line->text[line->comment]) {
            replace_line(line, format_text("%.*s%s", indentation(line), line->text,
                                           line->text + line->comment));
        } else {
            free_line(line);
            memmove(line, line + 1, (--document->count - i) * sizeof *line);
        }
    }
}

void ini_document_remove(struct ini_document *document, const char *key)
{
    remove_before(document, key, document->count);
}

/* A comment that was lined up with spaces stays in its column, if the new value leaves room. */
static void replace_value(struct ini_line *line, const char *value)
{
    const char *text = line->text, *comment = text + line->comment;
    const char *start = text + strcspn(text, "=:") + 1;
    const char *end = comment;

    start += strspn(start, " \t");
    while (end > start && (end[-1] == ' ' || end[-1] == '\t'))
        end--;

    const int gap = (int)(comment - end);
    const bool is_lined_up = gap > 1 && !memchr(end, '\t', (size_t)gap);
    const int width = is_lined_up ? (int)(comment - start) - 1 : 0;
    const int kept_gap = is_lined_up ? 1 : gap;

    replace_line(line, format_text("%.*s%-*s%.*s%s%s", (int)(start - text), text,
                                   *comment ? width : 0, value, *comment ? kept_gap : 0, end,
                                   *comment && gap == 0 ? " " : "", comment));
}

static void add_pair(struct ini_document *document, const char *key, const char *value)
{
    const size_t length = strcspn(key, ".");
    char *section = format_text("%.*s", (int)length, key);
    size_t at = document->count;

    while (at > 0 && (document->lines[at - 1].kind == INI_REMARK ||
                      strcmp(document->lines[at - 1].section, section) != 0))
        at--;
    if (at == 0) {
        if (document->count > 0 && *document->lines[document->count - 1].text)
            insert_line(document, document->count, duplicate_text(""));
        insert_line(document, document->count, format_text("[%s]", section));
        at = document->count;
    }
    const struct ini_line *above = &document->lines[at - 1];

    insert_line(
        document, at,
        format_text("%.*s%s = %s", indentation(above), above->text, key + length + 1, value));
    free(section);
}

/* An odd number of quotes would make a comment part of the value, so that moves a line up. */
static void replace_pair(struct ini_document *document, size_t at, const char *value)
{
    struct ini_line *line = &document->lines[at];

    if (line->text[line->comment] && text_count(value, '"') % 2 != 0) {
        char *comment =
            format_text("%.*s%s", indentation(line), line->text, line->text + line->comment);

        line->text[line->comment] = '\0';
        insert_line(document, at++, comment);
    }
    replace_value(&document->lines[at], value);
}

void ini_document_set(struct ini_document *document, const char *key, const char *value)
{
    for (size_t i = document->count; i-- > 0;) {
        if (has_key(&document->lines[i], key)) {
            replace_pair(document, i, value);
            remove_before(document, key, i);
            return;
        }
    }
    add_pair(document, key, value);
}

void ini_line_disable(struct ini_line *line)
{
    replace_line(line, format_text("# %s", line->text));
}

void ini_document_format(const struct ini_document *document, struct buffer *text)
{
    if (document->has_mark)
        buffer_print(text, BYTE_ORDER_MARK);
    for (size_t i = 0; i < document->count; i++)
        buffer_print(text, "%s%s", document->lines[i].text, document->line_end);
}
