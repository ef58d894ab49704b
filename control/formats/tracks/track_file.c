#include "control/formats/tracks/track_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/file.h"
#include "control/formats/format.h"

bool track_file_sniff(const uint8_t *head, size_t size)
{
    return format_detect(file_formats, FILE_TRACKS, "", head, size) != NULL;
}

bool track_file_is_at(const char *path)
{
    return format_of_file(FILE_TRACKS, path) != NULL;
}

static bool fail_to_recognise(const char *name, size_t size, struct error *error)
{
    struct buffer names = {0};

    for (const struct file_format *const *format = file_formats; *format; format++) {
        const char *joint = format_default(format + 1, FILE_TRACKS) ? ", " : " or ";

        if ((*format)->kind == FILE_TRACKS)
            buffer_print(&names, "%s%s", names.size ? joint : "", (*format)->name);
    }

    char *list = buffer_take_text(&names);

    error_set(error, "%s: %s; a track file is %s, and partiald analyze makes one from a recording",
              name, size == 0 ? "the file is empty" : "not a track file", list);
    free(list);
    return false;
}

static bool read_any(struct track_builder *builder, const char *name, FILE *file, size_t size,
                     struct error *error)
{
    uint8_t head[FORMAT_SNIFF_SIZE];
    const size_t head_size = fread(head, 1, sizeof head, file);
    const struct file_format *format =
        format_detect(file_formats, FILE_TRACKS, name, head, head_size);

    rewind(file);
    if (size > TRACK_FILE_LIMIT)
        return fail(error, "%s: larger than the limit of %d MiB", name, TRACK_FILE_LIMIT >> 20);
    if (!format)
        return fail_to_recognise(name, size, error);
    return format->read.tracks(builder, name, file, size, error);
}

/* Closes the file, which is NULL if it could not be opened. */
static struct track_set *read_stream(const char *name, FILE *file, size_t size, struct error *error)
{
    struct track_builder builder = {0};
    struct track_set *set = NULL;

    if (!file) {
        error_set(error, "%s: %s", name, strerror(errno));
        return NULL;
    }
    if (read_any(&builder, name, file, size, error) && !(set = builder_finish(&builder, error)))
        error_locate(error, "%s", name);
    builder_free(&builder);
    fclose(file);
    return set;
}

struct track_set *track_file_parse(const char *name, const uint8_t *data, size_t size,
                                   struct error *error)
{
    return read_stream(name, fmemopen(size ? (void *)data : NULL, size, "rb"), size, error);
}

struct track_set *track_file_adopt(const char *name, struct buffer *bytes, struct error *error)
{
    struct track_set *set = track_file_parse(name, bytes->data, bytes->size, error);

    if (set)
        track_set_keep_source(set, bytes);
    buffer_free(bytes);
    return set;
}

struct track_set *track_file_read(const char *path, struct error *error)
{
    struct buffer piped = {0};
    struct track_set *set = NULL;
    size_t size;

    if (file_is_regular(path, &size))
        return read_stream(path, fopen(path, "rbe"), size, error);
    if (file_read(path, TRACK_FILE_LIMIT, &piped, error))
        set = track_file_parse(path, piped.data, piped.size, error);
    buffer_free(&piped);
    return set;
}
