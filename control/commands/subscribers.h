/* The clients that have asked to be told of the status and of changes. Control thread. */
#pragma once

#include "control/commands/feed.h"

enum {
    MAX_SUBSCRIBERS = 32
};

struct subscriber {
    struct peer peer;
    struct peer asker;          /* who last renewed it, perhaps from another port */
    double expiry, next_report; /* times on the clock of engine_link.seconds */
    double interval;            /* seconds between status reports, or 0 for none */
};

/* A zeroed struct has no subscribers. */
struct subscribers {
    struct subscriber items[MAX_SUBSCRIBERS];
    size_t count;
    double next_comparison;
    struct feed feed;
};

/* Adds a subscriber, or renews its subscription. Returns false if there is no room. */
bool subscribers_add(struct control *control, const struct peer *peer, double seconds,
                     double interval);

/* Ends the peer's subscription, and those that the running call's sender asked for. */
void subscribers_remove(struct control *control, const struct peer *peer);

/* Gives the feed a listener beside the subscribers, or with NULL takes it away. */
void subscribers_listen(struct control *control,
                        void (*listener)(void *context, const struct message *change),
                        void *context);

/* Sends what is due. Returns in how many seconds to call again, which may be infinite. */
double subscribers_serve(struct control *control);
