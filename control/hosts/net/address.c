#include "control/osc/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/memory.h"
#include "control/base/text.h"

static bool add_address(struct address_list *list, const char *host, const char *prefix,
                        struct error *error)
{
    union address address = {.v6 = {0}};

    if (inet_pton(AF_INET, host, &address.v4.sin_addr) == 1)
        address.any.sa_family = AF_INET;
    else if (inet_pton(AF_INET6, host, &address.v6.sin6_addr) == 1)
        address.any.sa_family = AF_INET6;
    else
        return fail(error, "'%.64s' is not an IPv4 or IPv6 address", host);

    const int all_bits = address.any.sa_family == AF_INET ? 32 : 128;
    double bits = all_bits;

    if (prefix &&
        !(text_to_number(prefix, &bits) && bits >= 0 && bits <= all_bits && bits == (int)bits))
        return fail(error, "'%.64s' is not a prefix length, 0 to %d", prefix, all_bits);
    if (list->count == MAX_ADDRESSES)
        return fail(error, "more than %d addresses", MAX_ADDRESSES);
    list->prefix_bits[list->count] = (uint8_t)bits;
    list->items[list->count++] = address;
    return true;
}

bool address_list_parse(struct address_list *list, const char *text, bool networks,
                        struct error *error)
{
    char *copy = duplicate_text(text);
    char *rest = copy;
    bool ok = true;

    list->count = 0;
    while (ok && rest) {
        char *prefix = strsep(&rest, " \t,");
        const char *host = strsep(&prefix, networks ? "/" : "");

        if (strcasecmp(host, "localhost") == 0)
            ok =
                add_address(list, "127.0.0.1", "8", error) && add_address(list, "::1", NULL, error);
        else if (*host || prefix)
            ok = add_address(list, host, prefix, error);
    }
    free(copy);
    return ok;
}

static const uint8_t *host_bytes(const union address *address)
{
    return address->any.sa_family == AF_INET ? (const uint8_t *)&address->v4.sin_addr
                                             : address->v6.sin6_addr.s6_addr;
}

bool address_list_holds(const struct address_list *networks, const union address *address)
{
    for (size_t i = 0; i < networks->count; i++) {
        const uint8_t *a = host_bytes(&networks->items[i]);
        const uint8_t *b = host_bytes(address);
        const size_t whole = networks->prefix_bits[i] / 8;
        const int spare = networks->prefix_bits[i] % 8;

        if (networks->items[i].any.sa_family == address->any.sa_family &&
            memcmp(a, b, whole) == 0 && (spare == 0 || (a[whole] ^ b[whole]) >> (8 - spare) == 0))
            return true;
    }
    return false;
}

socklen_t address_size(const union address *address)
{
    return address->any.sa_family == AF_INET ? sizeof address->v4 : sizeof address->v6;
}

void address_set_port(union address *address, uint32_t port)
{
    if (address->any.sa_family == AF_INET)
        address->v4.sin_port = htons((uint16_t)port);
    else
        address->v6.sin6_port = htons((uint16_t)port);
}

bool address_is_loopback(const union address *address)
{
    if (address->any.sa_family == AF_INET)
        return ntohl(address->v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

const char *address_format(const union address *address, char text[ADDRESS_TEXT_SIZE])
{
    char host[INET6_ADDRSTRLEN] = "";

    if (address->any.sa_family == AF_INET) {
        inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host);
        snprintf(text, ADDRESS_TEXT_SIZE, "%s:%u", host, ntohs(address->v4.sin_port));
    } else {
        inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host);
        snprintf(text, ADDRESS_TEXT_SIZE, "[%s]:%u", host, ntohs(address->v6.sin6_port));
    }
    return text;
}

bool peer_equals(const struct peer *a, const struct peer *b)
{
    const union address *x = &a->address, *y = &b->address;

    if (a->connection != 0 || b->connection != 0)
        return a->connection == b->connection;
    if (a->socket != b->socket)
        return false;
    if (x->any.sa_family == AF_INET)
        return x->v4.sin_port == y->v4.sin_port && x->v4.sin_addr.s_addr == y->v4.sin_addr.s_addr;
    return x->v6.sin6_port == y->v6.sin6_port &&
           IN6_ARE_ADDR_EQUAL(&x->v6.sin6_addr, &y->v6.sin6_addr);
}
