/*
 * A queue of letters between the control thread and the web thread. Its lock is held for a few
 * instructions, and lends the holder the priority of a thread that waits for it.
 */
#pragma once

#include <pthread.h>

#include "control/osc/peer.h"

enum letter_kind {
    LETTER_PACKET,     /* either way: an OSC packet from or for the peer */
    LETTER_CONNECTION, /* to the web thread: `number` is the peer's socket */
    LETTER_READINGS,   /* to the web thread: all values, after the request `number` */
    LETTER_CHANGE,     /* to the web thread: an OSC packet for all who LISTEN to its address */
    LETTER_HOST,       /* to the web thread: this machine's name in mDNS, as text */
    LETTER_HOLD,       /* to the web thread: `number` is whether to stop reading from the peer */
    LETTER_STOP,       /* to the web thread */
    LETTER_REQUEST,    /* to the control thread: a numbered request for readings */
    LETTER_LISTENING,  /* to the control thread: `number` is how many clients LISTEN */
    LETTER_TROUBLE,    /* to the control thread: why the peer was refused, as text */
    LETTER_CLOSED,     /* to the control thread: the peer has gone */
};

struct letter {
    struct letter *next;
    enum letter_kind kind;
    struct peer peer;
    int64_t number;
    size_t size;
    _Alignas(double) uint8_t data[];
};

struct mailbox {
    pthread_mutex_t lock;
    struct letter *first, *last;
    _Atomic size_t bytes; /* of the letters in it */
};

/* Returns one block to free(). `peer` and `data` may be NULL. */
struct letter *letter_create(enum letter_kind kind, const struct peer *peer, int64_t number,
                             const void *data, size_t size);

void mailbox_init(struct mailbox *mailbox);

/* Frees the letters that are left, and closes their sockets. */
void mailbox_free(struct mailbox *mailbox);

/* Takes the letter over. Returns whether the mailbox was empty, so that its reader needs waking. */
bool mailbox_put(struct mailbox *mailbox, struct letter *letter);

/* Returns the oldest letter, or NULL. */
struct letter *mailbox_take(struct mailbox *mailbox);
