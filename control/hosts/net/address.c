#include "control/hosts/net/address.h"

#include <arpa/inet.h>
#include <assert.h>
#include <stdio.h>

static_assert(sizeof(uint64_t) + sizeof(union address) <= sizeof((struct peer *)0)->bytes,
              "a peer holds a channel, then an address");

/* All loopback addresses, of both families, are host 0. */
static uint64_t host_of(const union address *address)
{
    uint64_t halves[2];

    if (address_is_loopback(address))
        return 0;
    if (address->any.sa_family == AF_INET)
        return address->v4.sin_addr.s_addr;
    memcpy(halves, &address->v6.sin6_addr, sizeof halves);
    return halves[0] * UINT64_C(0x9E3779B97F4A7C15) ^ halves[1];
}

struct peer peer_make(enum peer_transport transport, uint64_t channel, const union address *address)
{
    struct peer peer = {.transport = transport, .host = host_of(address)};
    union address plain = *address;

    /* Peers are compared byte by byte, and a sender's flow label may change. */
    if (plain.any.sa_family == AF_INET6)
        plain.v6.sin6_flowinfo = 0;
    memcpy(peer.bytes, &channel, sizeof channel);
    memcpy(peer.bytes + sizeof channel, &plain, address_size(&plain));
    return peer;
}

uint64_t peer_channel(const struct peer *peer)
{
    uint64_t channel;

    memcpy(&channel, peer->bytes, sizeof channel);
    return channel;
}

union address peer_address(const struct peer *peer)
{
    union address address;

    memcpy(&address, peer->bytes + sizeof(uint64_t), sizeof address);
    return address;
}

bool peer_is_in(const struct peer *peer, const struct ip_list *networks)
{
    const union address address = peer_address(peer);

    return address.any.sa_family == AF_INET
               ? ip_list_holds(networks, (const uint8_t *)&address.v4.sin_addr, 4)
               : ip_list_holds(networks, address.v6.sin6_addr.s6_addr, 16);
}

union address address_make(const struct ip_network *host, uint32_t port)
{
    union address address = {.v6 = {0}};

    if (host->size == sizeof address.v4.sin_addr) {
        address.v4.sin_family = AF_INET;
        address.v4.sin_port = htons((uint16_t)port);
        memcpy(&address.v4.sin_addr, host->bytes, host->size);
    } else {
        address.v6.sin6_family = AF_INET6;
        address.v6.sin6_port = htons((uint16_t)port);
        memcpy(&address.v6.sin6_addr, host->bytes, host->size);
    }
    return address;
}

socklen_t address_size(const union address *address)
{
    return address->any.sa_family == AF_INET ? sizeof address->v4 : sizeof address->v6;
}

bool address_is_loopback(const union address *address)
{
    if (address->any.sa_family == AF_INET)
        return ntohl(address->v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

const char *address_format(const union address *address, char text[PEER_NAME_SIZE])
{
    char host[INET6_ADDRSTRLEN] = "";

    if (address->any.sa_family == AF_INET) {
        inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host);
        snprintf(text, PEER_NAME_SIZE, "%s:%u", host, ntohs(address->v4.sin_port));
    } else {
        inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host);
        snprintf(text, PEER_NAME_SIZE, "[%s]:%u", host, ntohs(address->v6.sin6_port));
    }
    return text;
}

const char *peer_format(const struct peer *peer, char text[PEER_NAME_SIZE])
{
    const union address address = peer_address(peer);

    return address_format(&address, text);
}
