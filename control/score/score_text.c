/* Text scores: a time, an address and its arguments on each line. */
#include <math.h>
#include <stdlib.h>

#include "control/formats/lines.h"
#include "control/score/score.h"

struct words {
    struct arg *items;
    size_t count, capacity;
};

/* Removes the quotes and backslashes in place, and moves `*line` past the closing quote. */
static bool take_quoted(char **line, struct arg *word, struct error *error)
{
    char *to = *line;
    char *from = *line + 1;

    *word = arg_text(to);
    for (; *from != '"'; from++) {
        from += from[0] == '\\' && (from[1] == '"' || from[1] == '\\');
        if (*from == '\0')
            return fail(error, "a quote is not closed");
        *to++ = *from;
    }
    *to = '\0';
    *line = from + 1;
    return true;
}

static bool split(char *line, struct words *words, struct error *error)
{
    words->count = 0;
    for (;;) {
        while (*line == ' ' || *line == '\t')
            line++;
        if (*line == '\0' || *line == '#')
            return true;
        words->items = grow(words->items, &words->capacity, words->count + 1, sizeof(struct arg));

        struct arg *word = &words->items[words->count++];

        if (*line != '"')
            *word = arg_from_word(text_next_word(&line));
        else if (!take_quoted(&line, word, error))
            return false;
    }
}

static bool add_line(struct score *score, const struct words *words, size_t line,
                     const struct settings *settings, struct error *error)
{
    char address[128];
    size_t length = 0;

    if (words->count == 0)
        return true;

    double time = words->items[0].number;

    if ((words->items[0].type == ARG_TEXT || !isfinite(time)) &&
        !unit_parse(UNIT_SECONDS, words->items[0].text, &time, error))
        return fail_at(error, "a line starts with its time in seconds");
    if (words->count == 1)
        return fail(error, "expected an address, such as /bank/set, after the time");
    for (const char *c = words->items[1].text; *c && length + 1 < sizeof address; c++)
        address[length++] = ascii_lower(*c);
    address[length] = '\0';

    const struct message message = {address, words->items + 2, words->count - 2};

    return score_add(score, time, line, &message, settings, error);
}

static bool read_text_score(struct score *score, const uint8_t *data, size_t size,
                            const struct settings *settings, struct error *error)
{
    struct lines lines;
    struct words words = {0};
    bool ok = true;

    if (!lines_open(&lines, data, size, error))
        return fail(error, "%s: not a score: neither text nor a known binary format", score->name);
    for (char *line; ok && (line = lines_next(&lines));)
        ok = split(line, &words, error) && add_line(score, &words, lines.number, settings, error);
    if (!ok)
        score_locate(score, lines.number, error);
    free(words.items);
    lines_close(&lines);
    return ok;
}

const struct file_format text_score_format = {
    .name = "text score",
    .kind = FILE_SCORE,
    .endings = {".score"},
    .read.score = read_text_score,
};
