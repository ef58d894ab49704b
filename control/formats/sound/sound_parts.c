#include "control/formats/sound/sound_parts.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/bytes.h"

#define W64_MAGIC "riff.\x91\xCF\x11"

/* A program that writes to a pipe cannot go back to its header, and puts at least this there. */
#define PLACEHOLDER_SIZE UINT64_C(0x7E000000)

enum {
    LONGEST_HEADER = 1 << 20,
    MOST_PADDING = 4096, /* so many stray bytes after the samples are no cause for a warning */
    OGG_HEADER = 27,     /* its last byte counts the lengths that follow it */
};

/* A format of chunks, each of which has a name of four letters and a size. */
static const struct container {
    const char *magic, *data_name;
    uint64_t first_chunk;
    size_t size_bytes;
    bool big_endian;
    bool is_chunk;      /* the whole file is a chunk too, and chunks are padded to an even size */
    uint64_t data_lead; /* bytes of the data chunk that come before the samples */
} containers[] = {
    {"RIFF", "data", 12, 4, false, true, 0},
    {"RIFX", "data", 12, 4, true, true, 0},
    {"FORM", "SSND", 12, 4, true, true, 8},
    {"caff", "data", 8, 8, true, false, 4},
};

struct chunk {
    uint64_t body, size;
};

struct sound_part *sound_parts_add(struct sound_parts *parts, uint64_t from, uint64_t to)
{
    parts->items = grow(parts->items, &parts->capacity, parts->count + 1, sizeof *parts->items);
    parts->items[parts->count] = (struct sound_part){.from = from, .to = to};
    return &parts->items[parts->count++];
}

static size_t size_shift(const struct container *container, size_t byte)
{
    return 8 * (container->big_endian ? container->size_bytes - 1 - byte : byte);
}

static void write_size(const struct container *container, uint8_t *to, uint64_t size)
{
    for (size_t i = 0; i < container->size_bytes; i++)
        to[i] = (uint8_t)(size >> size_shift(container, i));
}

/* Returns false if there is no chunk's header at the offset. */
static bool read_chunk(const struct container *container, struct sound_source *source, uint64_t at,
                       struct chunk *chunk)
{
    const uint8_t *bytes = sound_source_peek(source, at, 4 + container->size_bytes);

    *chunk = (struct chunk){.body = at + 4 + container->size_bytes};
    for (size_t i = 0; i < 4; i++)
        if (!bytes || bytes[i] < ' ' || bytes[i] > '~')
            return false;
    for (size_t i = 0; i < container->size_bytes; i++)
        chunk->size |= (uint64_t)bytes[4 + i] << size_shift(container, i);
    return true;
}

static bool is_whole(const struct sound_source *source, struct chunk chunk)
{
    return chunk.size <= source->size - chunk.body;
}

static uint64_t chunk_end(const struct container *container, struct chunk chunk)
{
    return chunk.body + chunk.size + (container->is_chunk && chunk.size % 2);
}

static bool find_data(const struct container *container, struct sound_source *source,
                      struct chunk *chunk)
{
    for (uint64_t at = container->first_chunk;
         at < LONGEST_HEADER && read_chunk(container, source, at, chunk);
         at = chunk_end(container, *chunk)) {
        if (sound_source_has(source, at, container->data_name))
            return true;
        if (!is_whole(source, *chunk))
            break;
    }
    return false;
}

/* Whether a chunk or a tag starts here, and not more samples or a second file. */
static bool is_metadata(const struct container *container, struct sound_source *source, uint64_t at)
{
    struct chunk chunk;

    return sound_source_has(source, at, "ID3") ||
           (read_chunk(container, source, at, &chunk) && is_whole(source, chunk) &&
            !sound_source_has(source, at, container->magic));
}

/*
 * Adds a part with a copy of the header and the samples after it. When libsndfile writes to a pipe,
 * as it does for sox, each attempt to rewrite the header adds a copy: before the samples, and at
 * the end. Those are left out.
 */
static struct sound_part *add_samples(struct sound_parts *parts, struct sound_source *source,
                                      const char *magic, uint64_t header_size)
{
    struct sound_part *part = sound_parts_add(parts, header_size, source->size);

    part->head = (struct buffer){allocate(header_size, 1), header_size, header_size};
    sound_source_read(source, 0, part->head.data, header_size);
    while (part->to - part->from >= header_size && sound_source_has(source, part->from, magic))
        part->from += header_size;
    if (part->from > header_size && part->to - part->from >= header_size &&
        sound_source_has(source, part->to - header_size, magic))
        part->to -= header_size;
    return part;
}

/* Adds a part whose header says that the samples go on to the file's end. */
static void mend_header(struct sound_parts *parts, const struct container *container,
                        struct sound_source *source, struct chunk data)
{
    struct sound_part *part =
        add_samples(parts, source, container->magic, data.body + container->data_lead);
    const uint64_t room = UINT32_MAX - 1 - part->head.size;

    if (container->is_chunk && part->to - part->from > room) {
        part->to = part->from + room;
        error_set(&parts->warning, "its format holds only 4 GiB, and the rest is left out");
    }
    const uint64_t size = part->head.size + part->to - part->from;

    write_size(container, part->head.data + data.body - container->size_bytes, size - data.body);
    if (container->is_chunk)
        write_size(container, part->head.data + 4, size - 8);
}

static void check_data_size(struct sound_parts *parts, const struct container *container,
                            struct sound_source *source)
{
    struct chunk data;

    if (!find_data(container, source, &data) || data.body + container->data_lead > source->size)
        return;

    const uint64_t present = source->size - data.body;
    const bool more_follows = data.size < present &&
                              !is_metadata(container, source, chunk_end(container, data)) &&
                              !is_metadata(container, source, data.body + data.size);

    if (data.size >= PLACEHOLDER_SIZE && (data.size > present || more_follows)) {
        mend_header(parts, container, source, data);
    } else if (data.size <= container->data_lead && more_follows) {
        if (!sound_source_has(source, data.body + container->data_lead, container->magic))
            error_set(&parts->warning, "its header states no length, so it is read to its end");
        mend_header(parts, container, source, data);
    } else if (data.size > present + MOST_PADDING) {
        error_set(&parts->warning, "it is cut short, with %" PRIu64 " of its %" PRIu64 " bytes",
                  present, data.size);
    } else if (more_follows && present - data.size > MOST_PADDING) {
        error_set(&parts->warning,
                  "%" PRIu64 " bytes follow the length that its header states, and are left out",
                  present - data.size);
    }
}

/* Returns whether the file is several files of this format, end to end. */
static bool find_joined(struct sound_parts *parts, const struct container *container,
                        struct sound_source *source)
{
    uint64_t start = 0;
    struct chunk file;

    while (container->is_chunk && parts->count < MAX_SOUND_PARTS &&
           read_chunk(container, source, start, &file) &&
           sound_source_has(source, chunk_end(container, file), container->magic)) {
        sound_parts_add(parts, start, chunk_end(container, file));
        start = chunk_end(container, file);
    }
    if (start > 0)
        sound_parts_add(parts, start, source->size);
    return start > 0;
}

static void find_w64_repeats(struct sound_parts *parts, struct sound_source *source)
{
    for (uint64_t at = 24; at < MOST_PADDING && parts->count == 0; at += 8)
        if (sound_source_has(source, at, W64_MAGIC) && sound_source_has(source, at - 24, "data"))
            add_samples(parts, source, W64_MAGIC, at);
}

/* Each stream starts with its mark and the header of a block of 34 bytes, which may be the last. */
static void find_flac_streams(struct sound_parts *parts, struct sound_source *source)
{
    const size_t mark_size = 8;
    uint64_t start = 0;

    for (uint64_t at = 1; at + mark_size <= source->size && parts->count < MAX_SOUND_PARTS;
         at += SOURCE_WINDOW - mark_size + 1) {
        const size_t size = (size_t)MIN(source->size - at, SOURCE_WINDOW);
        const uint8_t *bytes = sound_source_peek(source, at, size);

        for (const uint8_t *mark = bytes;
             mark && (mark = memmem(mark, size - (size_t)(mark - bytes), "fLaC", 4)); mark++) {
            if ((size_t)(mark - bytes) + mark_size <= size &&
                (read_be32(mark + 4) << 1) == 34 << 1) {
                sound_parts_add(parts, start, at + (uint64_t)(mark - bytes));
                start = at + (uint64_t)(mark - bytes);
            }
        }
    }
    if (start > 0)
        sound_parts_add(parts, start, source->size);
}

/* Returns the size of the Ogg page at the offset, or 0 if none starts there. */
static uint64_t ogg_page_size(struct sound_source *source, uint64_t at, bool *begins_stream)
{
    const uint8_t *header = sound_source_peek(source, at, OGG_HEADER);

    if (!header || memcmp(header, "OggS", 5) != 0) /* the fifth byte is the version, 0 */
        return 0;
    *begins_stream = header[5] & 2;

    const size_t count = header[OGG_HEADER - 1];
    const uint8_t *lengths = sound_source_peek(source, at + OGG_HEADER, count);
    uint64_t size = OGG_HEADER + count;

    for (size_t i = 0; lengths && i < count; i++)
        size += lengths[i];
    return size;
}

/* Each link of a chain starts with the first pages of all of its streams. */
static void find_ogg_links(struct sound_parts *parts, struct sound_source *source)
{
    uint64_t start = 0;
    bool has_data = false;

    for (uint64_t at = 0; at < source->size && parts->count < MAX_SOUND_PARTS;) {
        bool begins_stream = false;
        const uint64_t size = ogg_page_size(source, at, &begins_stream);

        if (begins_stream && has_data) {
            sound_parts_add(parts, start, at);
            start = at;
        }
        has_data = !begins_stream;
        at += MAX(size, 1);
    }
    if (start > 0)
        sound_parts_add(parts, start, source->size);
}

void sound_parts_find(struct sound_parts *parts, struct sound_source *source, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(containers); i++)
        if (sound_source_has(source, 0, containers[i].magic) &&
            !find_joined(parts, &containers[i], source))
            check_data_size(parts, &containers[i], source);
    if (sound_source_has(source, 0, W64_MAGIC))
        find_w64_repeats(parts, source);
    if (sound_source_has(source, 0, "fLaC"))
        find_flac_streams(parts, source);
    if (sound_source_has(source, 0, "OggS"))
        find_ogg_links(parts, source);
    sound_parts_of_mpeg(parts, source, name);
}

void sound_parts_free(struct sound_parts *parts)
{
    for (size_t i = 0; i < parts->count; i++)
        buffer_free(&parts->items[i].head);
    free(parts->items);
    *parts = (struct sound_parts){0};
}
