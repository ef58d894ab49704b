/*
 * Packets in a TCP stream: a 4-byte length before each (OSC 1.0), or SLIP (OSC 1.1). The first byte
 * tells which, since no permitted length starts with a byte that SLIP or a packet starts with. Any
 * thread but the audio thread.
 */
#pragma once

#include "control/base/error.h"
#include "control/base/memory.h"

enum framing {
    FRAMING_UNKNOWN,
    FRAMING_LENGTH,
    FRAMING_SLIP,
};

/* Reassembles the packets of one stream. A zeroed one is ready for use. */
struct deframer {
    enum framing framing;
    struct buffer packet; /* the bytes that have arrived */
    uint32_t length;      /* of the packet, once `length_bytes` is 4 */
    uint8_t length_bytes;
    bool escaped;
};

enum deframe_result {
    DEFRAME_MORE,   /* all the data is used up */
    DEFRAME_PACKET, /* `packet` is whole; call deframer_next() when done with it */
    DEFRAME_BROKEN, /* the stream cannot be followed any further */
};

/* Takes bytes from the front of the data, and moves `*data` past them. */
enum deframe_result deframer_feed(struct deframer *deframer, const uint8_t **data,
                                  const uint8_t *end, size_t limit, struct error *error);

void deframer_next(struct deframer *deframer);

/* Whether a packet has begun and not ended. */
bool deframer_is_busy(const struct deframer *deframer);

void frame_append(struct buffer *stream, enum framing framing, const struct buffer *packet);
