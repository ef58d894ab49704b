/*
 * Keeps foreign web pages out. Any page may open a WebSocket to loopback, which its Origin gives
 * away. One whose own name has been pointed at this machine is given away by its Host. Any thread.
 */
#pragma once

#include "control/base/error.h"

enum {
    HOST_SIZE = 256 /* of a host's name, with its final zero */
};

/*
 * `origin` is NULL if the request has none. `names` is web.hosts, and `announced` is the name that
 * mDNS has given this machine, or empty.
 */
bool guard_check(const char *host, const char *origin, const char *names, const char *announced,
                 struct error *error);
