#include "control/osc/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/memory.h"

static bool add_address(struct address_list *list, const char *text, struct error *error)
{
    union address address = {.v6 = {0}};

    if (inet_pton(AF_INET, text, &address.v4.sin_addr) == 1)
        address.any.sa_family = AF_INET;
    else if (inet_pton(AF_INET6, text, &address.v6.sin6_addr) == 1)
        address.any.sa_family = AF_INET6;
    else
        return fail(error, "'%.64s' is not an IPv4 or IPv6 address", text);
    if (list->count == MAX_ADDRESSES)
        return fail(error, "more than %d addresses", MAX_ADDRESSES);
    list->items[list->count++] = address;
    return true;
}

bool address_list_parse(struct address_list *list, const char *text, struct error *error)
{
    char *copy = duplicate_text(text);
    char *rest = copy;
    bool ok = true;

    list->count = 0;
    while (ok && rest) {
        const char *word = strsep(&rest, " \t,");

        if (strcasecmp(word, "localhost") == 0)
            ok = add_address(list, "127.0.0.1", error) && add_address(list, "::1", error);
        else if (*word)
            ok = add_address(list, word, error);
    }
    free(copy);
    return ok;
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
