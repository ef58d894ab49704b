/*
 * What the rule of waiting remembers about each socket that has sent lately. Control thread.
 *
 * A script that calls oscsend or partialctl sends each message from a new socket. So a socket
 * counts as a possible part of its host's script until it has sent more than a few packets.
 */
#pragma once

#include "control/osc/peer.h"

enum {
    SCRIPT_PACKETS = 8, /* a socket that has sent more is a sender of its own */
    SENDER_BUCKETS = 256,
};

struct sender {
    struct sender *next; /* in its bucket, most recently heard first */
    struct peer peer;
    uint64_t packets;
    int64_t heard_ns;
    size_t references;     /* its parcels and jobs; it is not forgotten while there are any */
    uint64_t stopped_pass; /* 1 + the last pass that left one of its parcels waiting */
    uint64_t parked_pass;  /* the same, for a parcel that only a /sync has to wait behind */
};

/* A zeroed table is empty. */
struct senders {
    struct sender *buckets[SENDER_BUCKETS];
};

/* Counts a packet, and returns its sender. It may forget others that have no references. */
struct sender *senders_hear(struct senders *senders, const struct peer *peer, int64_t now_ns);

/* Returns NULL if the peer is not known. */
const struct sender *senders_find(const struct senders *senders, const struct peer *peer);

void senders_free(struct senders *senders);

static inline bool sender_may_be_script(const struct sender *sender)
{
    return sender->packets <= SCRIPT_PACKETS;
}
