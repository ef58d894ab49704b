/*
 * Walks the messages of an OSC packet, through its bundles, to a bounded depth. Any thread but the
 * audio thread.
 */
#pragma once

#include "control/osc/message.h"

#define TIMETAG_NOW UINT64_C(1)

enum {
    MAX_BUNDLE_DEPTH = 16
};

/*
 * `timetag` is the latest among the enclosing bundles, or TIMETAG_NOW. Returning false ends the
 * walk.
 */
typedef bool packet_visitor(void *context, uint64_t timetag, const struct message *message,
                            struct error *error);

struct packet_walk {
    struct decoder decoder;
    packet_visitor *visit;
    void *context;
    const char *address; /* of the message or bundle that the walk stopped at */
};

/* Messages before a malformed part are visited, so a visitor should collect and not act. */
bool packet_walk(struct packet_walk *walk, const uint8_t *data, size_t size, struct error *error);

bool packet_is_bundle(const uint8_t *data, size_t size);
