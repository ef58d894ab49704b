/* Who sent a message, and so where its reply goes. Any thread. */
#pragma once

#include <string.h>

#include "engine/shared/common.h"

enum {
    PEER_NAME_SIZE = 64 /* of the text that a host makes of a peer, for the log */
};

/* Only the host that made a peer can read it. A zeroed one is nobody. */
struct peer {
    uint32_t transport;
    uint8_t bytes[36];
    uint64_t host; /* equal for all peers on one machine; anyone may compare it */
};

static inline bool peer_equals(const struct peer *a, const struct peer *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}
