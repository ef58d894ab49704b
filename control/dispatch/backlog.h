/*
 * The packets that have been read and not yet looked at, in a queue for each sender. Control
 * thread.
 *
 * They are taken in order of arrival while the daemon keeps up. Once it is behind, the senders take
 * turns, so that nobody's flood stands before another's release or panic. Sockets that may be parts
 * of a script (see senders.h) share one turn, and so keep their order.
 */
#pragma once

#include "control/dispatch/senders.h"
#include "control/osc/timetag.h"
#include "control/synth/engine_link.h"

struct unread_packet {
    struct unread_packet *next;
    uint64_t serial; /* counts up with each packet of any sender */
    struct instant arrived;
    size_t size;
    uint8_t data[];
};

struct sender_queue {
    struct peer peer;
    struct unread_packet *oldest, *newest;
    size_t bytes;
    uint64_t packets;  /* how many its sender is known to have sent */
    uint64_t turn;     /* when it was last taken from, on the backlog's count */
    uint64_t work;     /* what it has given the engine since that last caught up with it */
    uint64_t work_end; /* the link's `work_added` after its last packet */
};

/* A zeroed backlog is empty. */
struct backlog {
    struct sender_queue *queues; /* an empty one stays until its place is needed */
    size_t count, capacity;
    size_t bytes;
    uint64_t serial;
    uint64_t turns, script_turn;
};

/* Keeps a copy of the packet. */
void backlog_add(struct backlog *backlog, const struct senders *senders, const struct peer *peer,
                 const uint8_t *data, size_t size, struct instant now);

/*
 * Returns the queue whose packet is next, or NULL. While the engine has `most_work` or more to do,
 * it passes over the senders that have given it that much themselves.
 */
struct sender_queue *backlog_choose(struct backlog *backlog, const struct engine_link *link,
                                    uint64_t most_work, bool takes_turns);

/* Returns the queue's oldest packet, which the caller frees. */
struct unread_packet *backlog_take(struct backlog *backlog, struct sender_queue *queue);

/* Notes that the queue's last packet has just given the engine this much work. */
void backlog_charge(struct sender_queue *queue, const struct engine_link *link, uint64_t work);

/* Whether the peer has a packet here. A connection is not read while it has. */
bool backlog_has_peer(const struct backlog *backlog, const struct peer *peer);

/* Whether a datagram from the peer may be added. Its sender cannot be held back, so it is lost. */
bool backlog_has_room(const struct backlog *backlog, const struct peer *peer);

/* Whether it holds so much that no connection at all should be read. */
bool backlog_is_full(const struct backlog *backlog);

void backlog_free(struct backlog *backlog);
