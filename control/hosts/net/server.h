/*
 * OSC over UDP and TCP, for a poll loop on the control thread. Nothing here blocks.
 *
 * liblo's own servers are not used: they listen on every interface, and bound neither their queues
 * nor the depth of a bundle.
 */
#pragma once

#include <poll.h>

#include "control/hosts/net/address.h"
#include "control/hosts/net/tcp.h"
#include "control/osc/message.h"

enum {
    SERVER_POLL_FDS = 2 * MAX_ADDRESSES + CONNECTION_ENTRIES
};

struct server {
    struct packet_handler handler;
    int datagram_fds[MAX_ADDRESSES];
    int listener_fds[MAX_ADDRESSES];
    size_t count; /* how many addresses there are, each with one socket of both kinds */
    struct connections connections;
    struct buffer reply;
    uint32_t reply_port; /* osc.reply_port; the owner keeps it up to date */
};

/* `packet_limit` matters only for TCP, since no datagram is that large. */
bool server_open(struct server *server, const struct ip_list *addresses, uint32_t port,
                 size_t packet_limit, struct packet_handler handler, struct error *error);
void server_close(struct server *server);

/*
 * Fills in what to poll for, and returns the number of entries. Unless `reading` is set, input is
 * left waiting in the sockets.
 */
size_t server_watch(struct server *server, struct pollfd fds[SERVER_POLL_FDS], bool reading);

/* Does a bounded amount of the work that poll() found. */
void server_serve(struct server *server, const struct pollfd *fds);

/* Returns where a peer's replies go, or for a `port` other than 0, that UDP port of its host. */
struct peer server_destination(const struct server *server, const struct peer *peer, uint32_t port);

/* Sends a reply, and drops it if it cannot be delivered. */
void server_send(struct server *server, const struct peer *peer, const struct message *message);

/* Whether the peer is a TCP client that has closed its connection, or has lost it. */
bool server_has_lost(const struct server *server, const struct peer *peer);

/* Returns how many datagrams the kernel dropped because they came faster than they were read. */
uint64_t server_overflows(const struct server *server);
