/* Reads JACK's transport in each period, and tells the control thread of changes. Audio thread. */
#pragma once

#include <jack/jack.h>

#include "engine/shared/queue.h"
#include "engine/shared/transport_watch.h"

enum {
    TRANSPORT_REPORTS = 512
};

struct transport_reader {
    struct queue reports; /* struct transport_report; the control thread has the other end */
    struct transport_report room[TRANSPORT_REPORTS];
    jack_client_t *client;
    struct transport_watch watch;
    bool is_unsent; /* the latest report found the queue full */
    bool is_unread; /* the control thread has not been woken for the latest report */
};

/* Starts afresh for a new engine. No other thread may be using the reader. */
static inline void transport_reader_start(struct transport_reader *reader, jack_client_t *client,
                                          uint32_t rate, bool is_pipewire)
{
    queue_init(&reader->reports, reader->room, TRANSPORT_REPORTS, sizeof *reader->room);
    reader->client = client;
    reader->watch = (struct transport_watch){.rate = rate, .may_lag = is_pipewire};
    reader->is_unsent = reader->is_unread = false;
}

/*
 * Reads the period that starts on `frame`. Returns whether to wake the control thread. While
 * nothing sounds, a change can wait until that thread wakes for something else.
 */
REALTIME bool transport_reader_run(struct transport_reader *reader, uint64_t frame, uint32_t period,
                                   bool is_sounding);
