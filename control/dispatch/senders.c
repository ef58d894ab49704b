#include "control/dispatch/senders.h"

#include <stdlib.h>

#include "control/base/memory.h"
#include "control/base/sleep.h"

/* After this long a silence, the port may have passed to another program. */
#define SILENCE_NS (10 * NS_PER_SECOND)

enum {
    KEPT_PER_BUCKET = 2
};

static size_t bucket_of(const struct peer *peer)
{
    uint64_t hash = 0;

    for (size_t i = 0; i < sizeof peer->bytes; i++)
        hash = hash * 31 + peer->bytes[i];
    return hash % SENDER_BUCKETS;
}

static void forget_idle(struct sender **link)
{
    for (size_t kept = 0; *link;) {
        struct sender *sender = *link;

        if (sender->references > 0 || kept++ < KEPT_PER_BUCKET) {
            link = &sender->next;
        } else {
            *link = sender->next;
            free(sender);
        }
    }
}

struct sender *senders_hear(struct senders *senders, const struct peer *peer, int64_t now_ns)
{
    struct sender **bucket = &senders->buckets[bucket_of(peer)];
    struct sender **link = bucket;

    while (*link && !peer_equals(&(*link)->peer, peer))
        link = &(*link)->next;

    struct sender *sender = *link;

    if (sender) {
        *link = sender->next;
    } else {
        forget_idle(bucket);
        sender = duplicate(&(struct sender){.peer = *peer}, sizeof *sender);
    }
    sender->next = *bucket;
    *bucket = sender;
    if (sender->references == 0 && now_ns - sender->heard_ns > SILENCE_NS)
        sender->packets = 0;
    sender->packets++;
    sender->heard_ns = now_ns;
    return sender;
}

const struct sender *senders_find(const struct senders *senders, const struct peer *peer)
{
    const struct sender *sender = senders->buckets[bucket_of(peer)];

    while (sender && !peer_equals(&sender->peer, peer))
        sender = sender->next;
    return sender;
}

void senders_free(struct senders *senders)
{
    for (size_t i = 0; i < SENDER_BUCKETS; i++) {
        for (struct sender *sender; (sender = senders->buckets[i]);) {
            senders->buckets[i] = sender->next;
            free(sender);
        }
    }
}
