/*
 * The server's TCP connections. A client may stay idle for ever, but one that stalls inside a
 * packet, does not read its replies, or breaks the framing is told why and disconnected. So is
 * one that is not allowed, or for which there is no room. Control thread.
 */
#pragma once

#include <poll.h>

#include "control/hosts/net/address.h"
#include "control/osc/framing.h"

enum {
    MAX_CONNECTIONS = 64,
    CONNECTION_ENTRIES = MAX_CONNECTIONS + 8, /* the last are for clients that are turned away */
    STALL_SECONDS = 5,
    PING_SECONDS = 2, /* a connection that is pinged gets a ping after this long a silence */
    DEAD_SECONDS =
        8, /* and is closed after this long, which leaves room within the manual's 10 s */
};

#define TOO_MANY_CONNECTIONS "too many connections; close one, or use UDP"

struct packet_handler {
    bool (*admits)(void *context, const struct peer *peer);
    void (*on_packet)(void *context, const struct peer *peer, const uint8_t *data, size_t size);
    void (*on_trouble)(void *context, const struct peer *peer, const char *cause);
    bool (*awaits_reply)(void *context, const struct peer *peer);
    void *context;

    /*
     * This is optional. It takes over a connection that starts as HTTP does, with nothing read, or
     * returns false for lack of room.
     */
    bool (*on_http)(void *context, const struct peer *peer, int fd);

    /* This is optional. A connection is not read while its earlier packets wait for their turn. */
    bool (*has_backlog)(void *context, const struct peer *peer);
};

struct connection {
    int fd; /* -1 if this entry is free */
    struct peer peer;
    struct deframer input;
    struct buffer output;
    int64_t progress_ns; /* when a byte last moved, or the server last held the client up */
    int64_t silent_ns;   /* for one that is pinged, when it may turn out to be dead; otherwise 0 */
    const char *refusal; /* why it is turned away, once its first byte shows its framing */
    bool spoke;          /* the client has sent a whole packet */
    bool finished;       /* the client will send no more, but may still want its replies */
};

struct connections {
    struct connection items[CONNECTION_ENTRIES];
    struct connection *watched[CONNECTION_ENTRIES];
    size_t watched_count;
    struct packet_handler handler;
    size_t packet_limit;
    uint64_t serial;
};

void connections_init(struct connections *all, size_t packet_limit, struct packet_handler handler);
void connections_close(struct connections *all);
void connections_accept(struct connections *all, int listener_fd);
size_t connections_watch(struct connections *all, struct pollfd *fds, bool reading);
void connections_serve(struct connections *all, const struct pollfd *fds);
void connections_send(struct connections *all, uint64_t serial, const struct buffer *packet);

/*
 * Has the kernel ping the client from now on, and closes the connection if its machine stops
 * answering. The client's program sees nothing of that.
 */
void connections_ping(struct connections *all, uint64_t serial);

/* Whether the connection is there, and its client has not closed its side. */
bool connections_is_open(const struct connections *all, uint64_t serial);

/* Returns the time at which connections_serve() must run even if poll() finds nothing. */
int64_t connections_deadline(const struct connections *all);
