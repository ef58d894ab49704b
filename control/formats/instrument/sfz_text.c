#include "control/formats/instrument/sfz_text.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/base/file.h"
#include "control/base/text.h"
#include "control/formats/lines.h"

struct open_file {
    char *path;
    struct buffer content;
    struct lines lines;
};

struct reader {
    struct open_file files[SFZ_DEEPEST_INCLUDE + 1];
    size_t depth; /* how many files are open */
    struct {
        char *name, *value;
    } defines[SFZ_MOST_DEFINES];
    size_t define_count;
    size_t bytes;
    bool in_comment;
};

/* Corrects the case of the path's last part, which starts at `start`, if there is no such file. */
static void correct_case(char *path, size_t start)
{
    char *folder = format_text("%.*s.", (int)start, path);
    DIR *files = access(path, F_OK) == 0 ? NULL : opendir(folder);

    for (const struct dirent *file; files && (file = readdir(files));)
        if (text_equals(file->d_name, path + start))
            memcpy(path + start, file->d_name, strlen(file->d_name));
    if (files)
        closedir(files);
    free(folder);
}

char *sfz_resolve(const char *sfz_path, const char *name)
{
    const char *slash = strrchr(sfz_path, '/');
    size_t start = slash && *name != '/' ? (size_t)(slash + 1 - sfz_path) : 0;
    char *path = format_text("%.*s%s", (int)start, sfz_path, name);

    for (bool is_last = false; !is_last;) {
        const size_t end = start + strcspn(path + start, "/\\");

        is_last = path[end] == '\0';
        path[end] = '\0';
        correct_case(path, start);
        path[end] = is_last ? '\0' : '/';
        start = end + 1;
    }
    return path;
}

static bool spend(struct reader *reader, size_t bytes, struct error *error)
{
    reader->bytes += bytes;
    return reader->bytes <= SFZ_TEXT_LIMIT ||
           fail(error, "more text than the limit of %d MiB", SFZ_TEXT_LIMIT >> 20);
}

/* Takes the path over. Each file counts for a page, so that empty ones cannot be included for ever.
 */
static bool open_file(struct reader *reader, char *path, struct error *error)
{
    struct open_file file = {path, .content = {0}};
    size_t size;
    const bool ok =
        (reader->depth < COUNT_OF(reader->files) ||
         fail(error, "#include goes deeper than the limit of %d; a file may include itself",
              SFZ_DEEPEST_INCLUDE)) &&
        (file_is_regular(path, &size) || fail(error, "there is no file %s", path)) &&
        file_read(path, SFZ_TEXT_LIMIT, &file.content, error) &&
        spend(reader, file.content.size + 4096, error) &&
        (lines_open(&file.lines, file.content.data, file.content.size, error) ||
         fail_at(error, "%s", path));

    if (ok) {
        reader->files[reader->depth++] = file;
    } else {
        buffer_free(&file.content);
        free(path);
    }
    return ok;
}

static void close_file(struct reader *reader)
{
    struct open_file *file = &reader->files[--reader->depth];

    lines_close(&file->lines);
    buffer_free(&file->content);
    free(file->path);
}

static void blank_comments(struct reader *reader, char *line)
{
    for (char *c = line; *c; c++) {
        if (!reader->in_comment && c[0] == '/' && c[1] == '/') {
            *c = '\0';
            return;
        }
        if (c[0] == (reader->in_comment ? '*' : '/') && c[1] == (reader->in_comment ? '/' : '*')) {
            reader->in_comment = !reader->in_comment;
            c[0] = c[1] = ' ';
        } else if (reader->in_comment) {
            *c = ' ';
        }
    }
}

/* Returns the longest, and then the latest, of the defined names that the text starts with. */
static size_t find_define(const struct reader *reader, const char *text)
{
    size_t best = SFZ_MOST_DEFINES, longest = 0;

    for (size_t i = 0; i < reader->define_count; i++) {
        const size_t length = strlen(reader->defines[i].name);

        if (length >= longest && strncmp(text, reader->defines[i].name, length) == 0) {
            best = i;
            longest = length;
        }
    }
    return best;
}

/* Returns the text with its variables replaced, or NULL. */
static char *substitute(struct reader *reader, const char *text, struct error *error)
{
    struct buffer result = {0};

    while (*text) {
        const size_t found = *text == '$' ? find_define(reader, text) : SFZ_MOST_DEFINES;
        const char *value = found < SFZ_MOST_DEFINES ? reader->defines[found].value : NULL;

        if (*text == '$' &&
            !spend(reader, reader->define_count / 16 + (value ? strlen(value) : 0), error)) {
            buffer_free(&result);
            return NULL;
        }
        buffer_append(&result, value ? value : text, value ? strlen(value) : 1);
        text += value ? strlen(reader->defines[found].name) : 1;
    }
    return buffer_take_text(&result);
}

static bool define(struct reader *reader, char *words, struct error *error)
{
    const char *name = text_next_word(&words);
    char *value = name && *name == '$' ? substitute(reader, text_trim(words), error) : NULL;
    size_t at = 0;

    if (!value)
        return name && *name == '$' ? false : fail(error, "expected #define $NAME VALUE");
    while (at < reader->define_count && strcmp(reader->defines[at].name, name) != 0)
        at++;
    if (at == SFZ_MOST_DEFINES) {
        free(value);
        return fail(error, "more variables than the limit of %d", SFZ_MOST_DEFINES);
    }
    if (at == reader->define_count)
        reader->defines[reader->define_count++].name = duplicate_text(name);
    free(reader->defines[at].value);
    reader->defines[at].value = value;
    return true;
}

/* An included file is named from the first file's folder. What follows it on its line comes first.
 */
static bool take_line(struct reader *reader, char *line, sfz_line_handler *handler, void *context,
                      struct error *error)
{
    char *name = strchr(line, '#');

    while (name && !text_starts_with(name, "#include"))
        name = strchr(name + 1, '#');

    char *end = name && strchr(name, '"') ? strchr(strchr(name, '"') + 1, '"') : NULL;

    if (!name)
        return handler(context, line, error);
    if (!end)
        return fail(error, "expected #include \"FILE\"");
    *name = *end = '\0';
    name = strchr(name + 1, '"') + 1;
    return handler(context, line, error) && handler(context, end + 1, error) &&
           open_file(reader, sfz_resolve(reader->files[0].path, name), error);
}

static bool read_line(struct reader *reader, char *line, sfz_line_handler *handler, void *context,
                      struct error *error)
{
    blank_comments(reader, line);
    line = text_trim(line);
    if (text_starts_with(line, "#define"))
        return define(reader, line + strlen("#define"), error);

    char *whole = substitute(reader, line, error);
    const bool ok = whole && take_line(reader, whole, handler, context, error);

    free(whole);
    return ok;
}

bool sfz_read_lines(const char *path, sfz_line_handler *handler, void *context, struct error *error)
{
    struct reader *reader = allocate(1, sizeof *reader);
    bool ok = open_file(reader, duplicate_text(path), error);

    while (reader->depth > 0) {
        struct open_file *file = &reader->files[reader->depth - 1];
        char *line = ok ? lines_next(&file->lines) : NULL;

        if (line)
            ok = read_line(reader, line, handler, context, error) ||
                 fail_at(error, "%s:%zu", file->path, file->lines.number);
        else
            close_file(reader);
    }
    for (size_t i = 0; i < reader->define_count; i++) {
        free(reader->defines[i].name);
        free(reader->defines[i].value);
    }
    free(reader);
    return ok;
}
