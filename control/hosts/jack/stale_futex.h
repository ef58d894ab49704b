/*
 * Detects a race in JACK2's libjack, for the connection thread. A client wakes the next one in the
 * graph through that one's futex, which is a file that it maps. While a client is being opened,
 * libjack overlooks that another has left, and keeps that one's futex. Whoever takes its place is
 * then never woken by this client.
 */
#pragma once

#include <stdbool.h>

/*
 * Whether this process maps a futex that the server has deleted. That is so by the time the server
 * has answered one more request. It is also so for an instant whenever a client leaves.
 */
bool stale_futex_is_mapped(void);
