/*
 * Finds the streams in a file of MPEG audio. Such a file is a run of packets (the standard's
 * "frames"), each with a header of four bytes, and has no header of its own. An encoder may put the
 * length in a silent first packet, marked "Xing" or "Info". Without that a decoder estimates the
 * length from the first packet's bit rate, which is far out if the rate varies.
 */
#include <string.h>

#include "control/base/bytes.h"
#include "control/base/text.h"
#include "control/formats/sound/sound_parts.h"

#define STREAM_BITS 0xFFFE0C00U /* the sync word, version, layer and sample rate */
#define BIT_RATE_AND_PADDING 0xF200U
#define NO_CHECKSUM 0x10000U

enum {
    SHORTEST_RUN = 3, /* fewer packets in a row may be chance, in a tag's picture */
    FURTHEST_FIRST_PACKET = 1 << 16,
    LONGEST_PACKET = 4096,
    ID3_HEADER = 10,
    XING_SIZE = 12, /* the mark, flags, and the count of packets */
};

struct packet {
    uint32_t header;
    uint32_t size; /* 0 if the header is not valid */
    uint32_t frames, layer;
    bool is_mono;
    uint32_t xing_offset;
};

static struct packet decode(uint32_t header)
{
    static const uint16_t kilobits[][14] = {
        {32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448}, /* MPEG-1 layer I */
        {32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384},    /* and layer II */
        {32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320},     /* and layer III */
        {32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256},    /* MPEG-2 layer I */
        {8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},         /* and the others */
    };
    static const uint32_t rates[] = {44100, 48000, 32000};
    static const uint32_t rate_divisors[] = {4, 0, 2, 1}; /* MPEG-2.5, none, MPEG-2, MPEG-1 */
    const uint32_t divisor = rate_divisors[header >> 19 & 3], layer = 4 - (header >> 17 & 3);
    const uint32_t bit_rate = header >> 12 & 15, rate = header >> 10 & 3;
    struct packet packet = {header, .layer = layer, .is_mono = (header >> 6 & 3) == 3};

    if (header >> 21 != 0x7FF || !divisor || layer > 3 || bit_rate % 15 == 0 || rate == 3)
        return packet;

    const bool is_first_version = divisor == 1;
    const uint32_t row = is_first_version ? layer - 1 : 3 + (layer > 1);
    const uint32_t slot = layer == 1 ? 4 : 1; /* in bytes */

    packet.frames = layer == 1 ? 384 : 1152U >> (layer == 3 && !is_first_version);
    packet.size = packet.frames / 8 * kilobits[row][bit_rate - 1] * 1000 / (rates[rate] / divisor);
    packet.size = (packet.size / slot + (header >> 9 & 1)) * slot;
    if (is_first_version)
        packet.xing_offset = packet.is_mono ? 21 : 36;
    else
        packet.xing_offset = packet.is_mono ? 13 : 21;
    return packet;
}

static struct packet packet_at(struct sound_source *source, uint64_t at)
{
    const uint8_t *bytes = sound_source_peek(source, at, 4);

    return decode(bytes ? read_be32(bytes) : 0);
}

static bool has_xing(struct sound_source *source, uint64_t at, struct packet packet)
{
    return packet.layer == 3 && (sound_source_has(source, at + packet.xing_offset, "Xing") ||
                                 sound_source_has(source, at + packet.xing_offset, "Info"));
}

/* Returns how many packets follow this one by its Xing header, or 0 if that does not say. */
static uint32_t stated_count(struct sound_source *source, uint64_t at, struct packet packet)
{
    const uint8_t *xing = sound_source_peek(source, at + packet.xing_offset, XING_SIZE);

    return xing && read_be32(xing + 4) & 1 ? read_be32(xing + 8) : 0;
}

/* Counts up to `most` packets that belong to the stream of `first`, and moves past them. */
static uint64_t count_packets(struct sound_source *source, uint64_t *at, struct packet first,
                              uint64_t most)
{
    uint64_t count = 0;

    for (; count < most; count++) {
        const struct packet packet = packet_at(source, *at);

        if (!packet.size || packet.size > source->size - *at || packet.is_mono != first.is_mono ||
            (packet.header ^ first.header) & STREAM_BITS || has_xing(source, *at, packet))
            break;
        *at += packet.size;
    }
    return count;
}

static void make_xing(struct buffer *to, struct packet like, uint64_t count)
{
    const uint32_t middle_bit_rate = 9 << 12;
    const struct packet packet =
        decode((like.header & ~BIT_RATE_AND_PADDING) | middle_bit_rate | NO_CHECKSUM);
    uint8_t bytes[LONGEST_PACKET] = {0};

    write_be32(bytes, packet.header);
    write_be32(bytes + packet.xing_offset, read_be32((const uint8_t *)"Xing"));
    write_be32(bytes + packet.xing_offset + 4, 1); /* only the count follows */
    write_be32(bytes + packet.xing_offset + 8, (uint32_t)MIN(count, UINT32_MAX));
    buffer_append(to, bytes, packet.size);
}

/* Adds any stream that starts at the offset, and returns where to look for the next. */
static uint64_t add_stream(struct sound_parts *parts, struct sound_source *source, uint64_t at)
{
    const struct packet first = packet_at(source, at);
    const bool marked = first.size && has_xing(source, at, first);
    const uint32_t stated = marked ? stated_count(source, at, first) : 0;
    const uint64_t audio = marked ? at + first.size : at;
    uint64_t end = audio;
    const uint64_t count = count_packets(source, &end, first, stated ? stated : UINT64_MAX);

    if (count < SHORTEST_RUN)
        return at + 1;

    struct sound_part *part = sound_parts_add(parts, stated ? at : audio, end);

    if (!stated)
        part->frames = count * first.frames;
    if (!stated && first.layer == 3)
        make_xing(&part->head, first, count);
    return end;
}

static uint64_t past_id3_tags(struct sound_source *source, uint64_t at)
{
    const uint8_t *tag;

    while ((tag = sound_source_peek(source, at, ID3_HEADER)) && memcmp(tag, "ID3", 3) == 0 &&
           tag[3] >= 2 && tag[3] <= 4 && !(read_be32(tag + 6) & 0x80808080))
        at += ID3_HEADER + (uint64_t)(tag[6] << 21 | tag[7] << 14 | tag[8] << 7 | tag[9]);
    return at;
}

/* Other formats start with four letters, and their samples can look like packets. */
static bool starts_with_letters(struct sound_source *source, uint64_t at)
{
    const uint8_t *bytes = sound_source_peek(source, at, 4);

    for (size_t i = 0; bytes && i < 4; i++)
        if (bytes[i] < '.' || bytes[i] > 'z')
            return false;
    return true;
}

void sound_parts_of_mpeg(struct sound_parts *parts, struct sound_source *source, const char *name)
{
    const char *ending = strrchr(name, '.');
    const uint64_t start = past_id3_tags(source, 0);
    const bool is_likely = start > 0 || (ending && text_equals(ending, ".mp3"));
    const uint64_t last_start = start + (is_likely ? FURTHEST_FIRST_PACKET : 0);

    if (starts_with_letters(source, start))
        return;
    for (uint64_t at = start; at < source->size && parts->count <= MAX_SOUND_PARTS &&
                              (parts->count > 0 || at <= last_start);)
        at = past_id3_tags(source, add_stream(parts, source, at));
}
