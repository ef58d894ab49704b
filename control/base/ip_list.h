/*
 * Lists of numeric IPv4 and IPv6 addresses, as settings spell them. Any thread but the audio
 * thread.
 */
#pragma once

#include "control/base/error.h"

enum {
    MAX_ADDRESSES = 64
};

struct ip_network {
    uint8_t bytes[16];   /* most significant first */
    uint8_t size;        /* 4 for IPv4 and 16 for IPv6 */
    uint8_t prefix_bits; /* how many leading bits name the network */
};

struct ip_list {
    struct ip_network items[MAX_ADDRESSES];
    size_t count;
};

/*
 * Parses addresses separated by spaces or commas; "localhost" stands for loopback in both families.
 * If `networks` is set, each may have a prefix length, as in 192.0.2.0/24. No name is ever looked
 * up.
 */
bool ip_list_parse(struct ip_list *list, const char *text, bool networks, struct error *error);

/* Whether the address of `size` bytes lies in one of the networks. */
bool ip_list_holds(const struct ip_list *list, const uint8_t *bytes, size_t size);
