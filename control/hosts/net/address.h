/* Numeric IPv4 and IPv6 socket addresses, and who sent a message. No name is ever looked up. */
#pragma once

#include <netinet/in.h>

#include "control/base/error.h"

enum {
    MAX_ADDRESSES = 64,
    ADDRESS_TEXT_SIZE = INET6_ADDRSTRLEN + sizeof "[]:65535",
};

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

struct address_list {
    union address items[MAX_ADDRESSES];
    uint8_t prefix_bits[MAX_ADDRESSES];
    size_t count;
};

/* Where a reply goes. Zeroed, it is nowhere. */
struct peer {
    union address address;
    uint32_t socket;     /* for UDP: which of the server's */
    uint64_t connection; /* for TCP: its serial number, from 1 */
};

bool peer_equals(const struct peer *a, const struct peer *b);

/*
 * Addresses between spaces or commas; "localhost" stands for loopback in both families. In a list
 * of `networks`, each may have a prefix length, as in 192.0.2.0/24.
 */
bool address_list_parse(struct address_list *list, const char *text, bool networks,
                        struct error *error);
bool address_list_holds(const struct address_list *networks, const union address *address);

socklen_t address_size(const union address *address);
void address_set_port(union address *address, uint32_t port);
bool address_is_loopback(const union address *address);
const char *address_format(const union address *address, char text[ADDRESS_TEXT_SIZE]);
