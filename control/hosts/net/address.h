/* Socket addresses, and how the server's senders are packed into a struct peer. Any thread. */
#pragma once

#include <netinet/in.h>

#include "control/base/ip_list.h"
#include "control/osc/peer.h"

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

enum peer_transport {
    TRANSPORT_NONE,
    TRANSPORT_UDP,
    TRANSPORT_TCP,
    TRANSPORT_UDP_PORT, /* a port that was asked for, which osc.reply_port does not change */
    TRANSPORT_WEB,
};

/* `channel` is the index of the server's socket for UDP, and the connection's serial otherwise. */
struct peer peer_make(enum peer_transport transport, uint64_t channel,
                      const union address *address);
uint64_t peer_channel(const struct peer *peer);
union address peer_address(const struct peer *peer);
bool peer_is_in(const struct peer *peer, const struct ip_list *networks);

union address address_make(const struct ip_network *host, uint32_t port);
socklen_t address_size(const union address *address);
bool address_is_loopback(const union address *address);

/* These two write text such as 127.0.0.1:7723, and return it. */
const char *address_format(const union address *address, char text[PEER_NAME_SIZE]);
const char *peer_format(const struct peer *peer, char text[PEER_NAME_SIZE]);
