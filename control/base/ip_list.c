#include "control/base/ip_list.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/memory.h"
#include "control/base/text.h"

static bool add_address(struct ip_list *list, const char *host, const char *prefix,
                        struct error *error)
{
    struct ip_network address = {0};

    if (inet_pton(AF_INET, host, address.bytes) == 1)
        address.size = 4;
    else if (inet_pton(AF_INET6, host, address.bytes) == 1)
        address.size = 16;
    else
        return fail(error, "'%.64s' is not an IPv4 or IPv6 address", host);

    const int all_bits = 8 * address.size;
    double bits = all_bits;

    if (prefix &&
        !(text_to_number(prefix, &bits) && bits >= 0 && bits <= all_bits && bits == (int)bits))
        return fail(error, "'%.64s' is not a prefix length, 0 to %d", prefix, all_bits);
    if (list->count == MAX_ADDRESSES)
        return fail(error, "more than %d addresses", MAX_ADDRESSES);
    address.prefix_bits = (uint8_t)bits;
    list->items[list->count++] = address;
    return true;
}

bool ip_list_parse(struct ip_list *list, const char *text, bool networks, struct error *error)
{
    char *copy = duplicate_text(text);
    char *rest = copy;
    bool ok = true;

    list->count = 0;
    while (ok && rest) {
        char *prefix = strsep(&rest, " \t,");
        const char *host = strsep(&prefix, networks ? "/" : "");

        if (text_equals(host, "localhost"))
            ok =
                add_address(list, "127.0.0.1", "8", error) && add_address(list, "::1", NULL, error);
        else if (*host || prefix)
            ok = add_address(list, host, prefix, error);
    }
    free(copy);
    return ok;
}

bool ip_list_holds(const struct ip_list *list, const uint8_t *bytes, size_t size)
{
    for (const struct ip_network *net = list->items; net < list->items + list->count; net++) {
        const size_t whole = net->prefix_bits / 8;
        const int spare = net->prefix_bits % 8;

        if (net->size == size && memcmp(net->bytes, bytes, whole) == 0 &&
            (spare == 0 || (net->bytes[whole] ^ bytes[whole]) >> (8 - spare) == 0))
            return true;
    }
    return false;
}
