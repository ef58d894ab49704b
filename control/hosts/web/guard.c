#include "control/hosts/web/guard.h"

#include <arpa/inet.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "control/base/text.h"

/* Copies a Host without its port and any final dot. Fails if anything but a port follows the name.
 */
static bool strip_port(const char *host, char name[HOST_SIZE])
{
    const char *bracket = *host == '[' ? strchr(host, ']') : NULL;
    const char *rest = bracket ? bracket + 1 : host + strcspn(host, ":");
    const size_t length = (size_t)(rest - host) - (rest > host && rest[-1] == '.');

    snprintf(name, HOST_SIZE, "%.*s", (int)MIN(length, HOST_SIZE - 1), host);
    return length > 0 && length < HOST_SIZE &&
           (!*rest || (*rest == ':' && !rest[1 + strspn(rest + 1, "0123456789")]));
}

static bool is_numeric(const char *name)
{
    const size_t length = strlen(name);
    struct in6_addr address;
    char inner[HOST_SIZE];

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

bool guard_check(const char *host, const char *origin, const char *names, const char *announced,
                 struct error *error)
{
    const char *rest = origin;
    char name[HOST_SIZE];

    if (!strip_port(host, name) || !(is_numeric(name) || is_own_name(name) ||
                                     text_equals(name, announced) || is_among(name, names)))
        return fail(error, "the Host '%.64s' is not this machine's name, or in web.hosts", host);
    return !origin || (text_skip(&rest, "http://") && text_equals(rest, host)) ||
           fail(error, "the Origin '%.64s' is another page than the panel", origin);
}
