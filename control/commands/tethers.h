/*
 * The connections that have asked, by /connection/tether, that their notes end when they do. Each
 * plays as an input of its own, like a MIDI device, so that its notes and pedals can be told from
 * all others. Control thread.
 *
 * A tether is kept after its connection has ended for as long as calls from it are scheduled or
 * waiting, so that those start no notes.
 */
#pragma once

#include "control/base/error.h"
#include "control/osc/peer.h"

enum {
    MAX_TETHERS = 256 /* twice the connections that can be open */
};

struct control;

struct tether {
    struct peer peer;
    uint32_t source; /* of the notes that it has started while it was on */
    bool is_on;
    bool has_ended; /* the connection is gone, and its notes have been released */
};

/* A zeroed struct has none. */
struct tethers {
    struct tether items[MAX_TETHERS]; /* oldest first */
    size_t count;
    uint32_t made; /* how many there have been */
};

/* Sets whether the later notes of the running call's sender are tethered. */
bool tethers_set(struct control *control, bool is_on, struct error *error);

/* Returns the tether of the running call's sender if that is on, or else NULL. */
const struct tether *tethers_of_sender(struct control *control);

/* Releases the notes and pedals of the connections that have ended since the last call. */
void tethers_release_ended(struct control *control);
