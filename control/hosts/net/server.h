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
    SERVER_POLL_FDS = 2 * MAX_ADDRESSES + MAX_CONNECTIONS
};

struct server {
    struct packet_handler handler;
    int datagram_fds[MAX_ADDRESSES];
    int listener_fds[MAX_ADDRESSES];
    size_t count; /* of each */
    struct connections connections;
    struct buffer reply;
};

/* `packet_limit` is for TCP; a datagram cannot reach it. */
bool server_open(struct server *server, const struct ip_list *addresses, uint32_t port,
                 size_t packet_limit, struct packet_handler handler, struct error *error);
void server_close(struct server *server);

/* Says what to poll for, and returns how many entries that took. Unread input waits its turn. */
size_t server_watch(struct server *server, struct pollfd fds[SERVER_POLL_FDS], bool reading);

/* Does a bounded amount of the work that poll() found. */
void server_serve(struct server *server, const struct pollfd *fds);

/* Best effort: a reply that cannot be delivered is dropped. */
void server_send(struct server *server, const struct peer *peer, const struct message *message);

/* Datagrams that the kernel dropped because they came faster than they were read. */
uint64_t server_overflows(const struct server *server);
