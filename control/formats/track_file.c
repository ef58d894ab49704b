#include "control/formats/track_file.h"

#include <errno.h>
#include <string.h>

#include "control/base/file.h"

static bool is_sdif(const uint8_t *head, size_t size)
{
    return size >= 4 && memcmp(head, "SDIF", 4) == 0;
}

/* In any encoding: marks, spaces and the zero bytes of wide characters are passed over. */
static bool is_spear(const uint8_t *head, size_t size)
{
    char letters[sizeof "par-text-"] = "";
    size_t count = 0;

    for (size_t i = 0; i < MIN(size, TRACK_SNIFF_SIZE) && count + 1 < sizeof letters; i++)
        if (head[i] > ' ' && head[i] <= '~')
            letters[count++] = (char)head[i];
    return strcasecmp(letters, "par-text-") == 0;
}

bool track_file_sniff(const uint8_t *head, size_t size)
{
    return is_sdif(head, size) || is_spear(head, size);
}

bool track_file_is_at(const char *path)
{
    uint8_t head[TRACK_SNIFF_SIZE];
    size_t size;
    FILE *file = file_is_regular(path, &size) ? fopen(path, "rbe") : NULL;

    if (!file)
        return false;
    size = fread(head, 1, sizeof head, file);
    fclose(file);
    return track_file_sniff(head, size);
}

static bool read_either(struct track_builder *builder, const char *name, FILE *file, size_t size,
                        struct error *error)
{
    uint8_t head[TRACK_SNIFF_SIZE];
    const size_t head_size = fread(head, 1, sizeof head, file);

    rewind(file);
    if (size > TRACK_FILE_LIMIT)
        return fail(error, "%s: larger than the limit of %d MiB", name, TRACK_FILE_LIMIT >> 20);
    if (is_sdif(head, head_size))
        return sdif_read(builder, name, file, size, error);
    if (is_spear(head, head_size))
        return spear_read(builder, name, file, error);
    return fail(error,
                "%s: %s; a track file is SDIF or SPEAR text, and partiald analyze makes one from a "
                "recording",
                name, size == 0 ? "the file is empty" : "not a track file");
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
    if (read_either(&builder, name, file, size, error) && !(set = builder_finish(&builder, error)))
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
