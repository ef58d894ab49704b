/* How much the daemon takes over OSC, so that a client can stay within it. Any thread. */
#pragma once

#include "control/model/settings.h"

enum {
    MAX_SCHEDULED = 65536, /* within osc.horizon, and as many again beyond it */
    MAX_WAITING = 65536,   /* the most messages that wait for loads */
    MAX_LOADS = 32,        /* the most loads and saves at once; a further one waits */
    MAX_DAYS_AHEAD = 366,
    MAX_PATTERNS = 256,             /* the most address patterns in one packet */
    SENDER_BACKLOG_BYTES = 4 << 20, /* of one sender's unread datagrams; twice that for all */
    MAX_BACKLOG_SENDERS = 1024,
    MAX_NAMED_REFUSALS = 128, /* a pattern that more consecutive rows refuse gets one /fail */
};

/* The largest packet that is accepted, in bytes. */
static inline size_t packet_limit(const struct settings *settings)
{
    return (1U << 20) + 16 * (size_t)settings->bank_size;
}

/* The schedule takes no further bundle once its calls hold this many bytes. */
static inline size_t scheduled_bytes_limit(const struct settings *settings)
{
    return (8U << 20) + 2 * packet_limit(settings);
}

/* The most that the messages which wait for loads may take, in bytes. */
static inline size_t waiting_bytes_limit(const struct settings *settings)
{
    return (32U << 20) + 2 * packet_limit(settings);
}
