#include "control/osc/framing.h"

#include "control/base/bytes.h"

enum {
    SLIP_END = 0xC0,
    SLIP_ESCAPE = 0xDB,
    SLIP_ESCAPED_END = 0xDC,
    SLIP_ESCAPED_ESCAPE = 0xDD,
    KEPT_CAPACITY = 4096, /* a larger buffer is freed after its packet */
};

static enum deframe_result too_large(size_t limit, struct error *error)
{
    error_set(error, "the packet is larger than the limit of %zu bytes, or is not framed", limit);
    return DEFRAME_BROKEN;
}

static enum deframe_result feed_length(struct deframer *deframer, const uint8_t **data,
                                       const uint8_t *end, size_t limit, struct error *error)
{
    for (; deframer->length_bytes < 4; deframer->length_bytes++) {
        if (*data == end)
            return DEFRAME_MORE;
        deframer->length = deframer->length << 8 | *(*data)++;
    }
    if (deframer->length > limit)
        return too_large(limit, error);

    const size_t taken = MIN(deframer->length - deframer->packet.size, (size_t)(end - *data));

    buffer_append(&deframer->packet, *data, taken);
    *data += taken;
    return deframer->packet.size == deframer->length ? DEFRAME_PACKET : DEFRAME_MORE;
}

static enum deframe_result feed_slip(struct deframer *deframer, const uint8_t **data,
                                     const uint8_t *end, size_t limit, struct error *error)
{
    while (*data < end) {
        uint8_t byte = *(*data)++;

        if (deframer->escaped) {
            if (byte != SLIP_ESCAPED_END && byte != SLIP_ESCAPED_ESCAPE) {
                error_set(error, "malformed: a SLIP escape is followed by 0x%02x", byte);
                return DEFRAME_BROKEN;
            }
            byte = byte == SLIP_ESCAPED_END ? SLIP_END : SLIP_ESCAPE;
            deframer->escaped = false;
        } else if (byte == SLIP_END && deframer->packet.size > 0) {
            return DEFRAME_PACKET;
        } else if (byte == SLIP_END || byte == SLIP_ESCAPE) {
            deframer->escaped = byte == SLIP_ESCAPE;
            continue;
        }
        if (deframer->packet.size == limit)
            return too_large(limit, error);
        buffer_append(&deframer->packet, &byte, 1);
    }
    return DEFRAME_MORE;
}

enum deframe_result deframer_feed(struct deframer *deframer, const uint8_t **data,
                                  const uint8_t *end, size_t limit, struct error *error)
{
    if (*data == end)
        return DEFRAME_MORE;
    if (deframer->framing == FRAMING_UNKNOWN) {
        const bool slip = **data == SLIP_END || **data == '/' || **data == '#';

        deframer->framing = slip ? FRAMING_SLIP : FRAMING_LENGTH;
    }
    return deframer->framing == FRAMING_SLIP ? feed_slip(deframer, data, end, limit, error)
                                             : feed_length(deframer, data, end, limit, error);
}

void deframer_next(struct deframer *deframer)
{
    if (deframer->packet.capacity > KEPT_CAPACITY)
        buffer_free(&deframer->packet);
    deframer->packet.size = 0;
    deframer->length = 0;
    deframer->length_bytes = 0;
    deframer->escaped = false;
}

bool deframer_is_busy(const struct deframer *deframer)
{
    return deframer->length_bytes > 0 || deframer->packet.size > 0 || deframer->escaped;
}

void frame_append(struct buffer *stream, enum framing framing, const struct buffer *packet)
{
    const uint8_t end = SLIP_END;

    if (framing != FRAMING_SLIP) {
        uint8_t length[4];

        write_be32(length, (uint32_t)packet->size);
        buffer_append(stream, length, sizeof length);
        buffer_append(stream, packet->data, packet->size);
        return;
    }
    buffer_append(stream, &end, 1);
    for (const uint8_t *byte = packet->data; byte < packet->data + packet->size; byte++) {
        const uint8_t pair[] = {SLIP_ESCAPE,
                                *byte == SLIP_END ? SLIP_ESCAPED_END : SLIP_ESCAPED_ESCAPE};

        if (*byte == SLIP_END || *byte == SLIP_ESCAPE)
            buffer_append(stream, pair, sizeof pair);
        else
            buffer_append(stream, byte, 1);
    }
    buffer_append(stream, &end, 1);
}
