/*
 * Keeps foreign web pages out. Any page may open a WebSocket to loopback, which its Origin gives
 * away. One whose own name has been pointed at this machine is given away by its Host. Any thread.
 */
#pragma once

#include "control/base/error.h"

/* `names` is web.hosts. `origin` is NULL if the request has none. */
bool guard_check(const char *host, const char *origin, const char *names, struct error *error);
