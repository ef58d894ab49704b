#include "control/hosts/web/guard.h"

#include <arpa/inet.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "control/base/text.h"

enum {
    NAME_SIZE = 256
};

/* Copies a Host without its port. Fails if anything but a port follows the name. */
static bool strip_port(const char *host, char name[NAME_SIZE])
{
    const char *bracket = *host == '[' ? strchr(host, ']') : NULL;
    const size_t length = bracket ? (size_t)(bracket - host) + 1 : strcspn(host, ":");
    const char *rest = host + length;

    snprintf(name, NAME_SIZE, "%.*s", (int)MIN(length, NAME_SIZE - 1), host);
    return length > 0 && length < NAME_SIZE &&
           (!*rest || (*rest == ':' && !rest[1 + strspn(rest + 1, "0123456789")]));
}

static bool is_numeric(const char *name)
{
    const size_t length = strlen(name);
    struct in6_addr address;
    char inner[NAME_SIZE];

    if (*name != '[' || name[length - 1] != ']')
        return inet_pton(AF_INET, name, &address) == 1;
    snprintf(inner, sizeof inner, "%.*s", (int)length - 2, name + 1);
    return inet_pton(AF_INET6, inner, &address) == 1;
}

static bool is_own_name(const char *name)
{
    char own[HOST_NAME_MAX + 1] = "";

    if (text_equals(name, "localhost"))
        return true;
    if (gethostname(own, sizeof own - 1) != 0 || !*own)
        return false;
    if (text_equals(name, own))
        return true;
    own[strcspn(own, ".")] = '\0';
    return text_skip(&name, own) && (!*name || text_equals(name, ".local"));
}

static bool is_among(const char *name, const char *names)
{
    static const char separators[] = " \t,";

    for (; *(names += strspn(names, separators)); names += strcspn(names, separators))
        if (strcspn(names, separators) == strlen(name) && text_starts_with(names, name))
            return true;
    return false;
}

bool guard_check(const char *host, const char *origin, const char *names, struct error *error)
{
    const char *rest = origin;
    char name[NAME_SIZE];

    if (!strip_port(host, name) ||
        !(is_numeric(name) || is_own_name(name) || is_among(name, names)))
        return fail(error, "the Host '%.64s' is not this machine's name, or in web.hosts", host);
    return !origin || (text_skip(&rest, "http://") && text_equals(rest, host)) ||
           fail(error, "the Origin '%.64s' is another page than the panel", origin);
}
