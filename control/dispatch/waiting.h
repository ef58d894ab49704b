/*
 * The rule of waiting. Every call that is due comes through here, and runs at once unless a file is
 * in its way. Control thread.
 *
 * The calls of a packet run or wait together, as a parcel. A parcel waits:
 *
 * - for a load of something that it addresses (see targets.h);
 * - behind a waiting parcel from its own socket, unless that only waits for a track slot's load;
 * - if its socket may be part of a script (see senders.h), behind a waiting parcel that addresses
 *   the same thing and came from such a socket on the same host;
 * - if it has a query, briefly for a load from its own socket, so that replies keep their order;
 * - for the loads that it holds itself, which start first, so that all of it acts on one sample.
 *
 * /panic, an untimed /status and releases leave a parcel that has to wait, and run at once. A
 * release also stays, to run again, if its note may be among those that are yet to start. A MIDI
 * reset cuts its port's notes at once, and does the rest in its turn. A /sync waits for its
 * sender's loads, and holds nothing up.
 *
 * The analysis of an upload can be cancelled or passed (see analyses.h), unless a save waits for
 * it.
 *
 * Whenever a load ends or turns slow, a pass over the waiting parcels runs those that are now free,
 * in order. It notes what the others hold up, so that a new parcel is judged without a search.
 */
#pragma once

#include "control/dispatch/loads.h"

enum {
    SCRIPT_HOSTS = 16 /* any further hosts share the last entry */
};

/* What the waiting parcels of one host's script address. */
struct script {
    uint64_t host;
    struct targets targets;
};

/* To start, zero this and set `control`. */
struct waiting {
    struct control *control;
    struct senders senders;
    struct loads loads;
    struct parcel *oldest, *newest;
    size_t count, bytes;         /* of the calls that wait in parcels */
    struct parcel_item *arrived; /* room for the items of the parcel that is being admitted */
    size_t arrived_capacity;

    uint64_t pass;         /* how many passes have begun */
    bool needs_pass;       /* something has changed that may let a parcel run */
    struct parcel *cursor; /* the next that this pass looks at, or NULL when it is over */
    struct script scripts[SCRIPT_HOSTS];
    size_t script_count;
    bool has_state_save;             /* one is among the parcels that this pass has left waiting */
    uint64_t starts[NOTE_TAGS / 64]; /* a bit for the tag of each note that is yet to start */
};

/*
 * Runs or keeps the calls of one packet, and takes ownership of them. Call it only when
 * waiting_next() has nothing, and after link_begin().
 */
void waiting_admit(struct waiting *waiting, const struct peer *peer, struct due due,
                   struct call *const *calls, size_t count);

/* Whether a load or a parcel is ready to act. If so, `due` is when it was meant to. */
bool waiting_next(struct waiting *waiting, struct due *due);

/* Lets it act. Call it right after waiting_next() and link_begin(). */
void waiting_run_next(struct waiting *waiting);

/* Takes a job back from the loader. Returns false, and leaves it, if no call started it. */
bool waiting_take_job(struct waiting *waiting, const struct job *job);

/*
 * Does the work of /panic: drops the calls that would start a note or a slot, and takes the sound
 * out of those that set rows or load a state.
 */
void waiting_silence(struct waiting *waiting);

/* How many messages wait. */
size_t waiting_count(const struct waiting *waiting);

/* Whether the peer has a message that waits or loads, and so may have a reply to come. */
bool waiting_has_peer(const struct waiting *waiting, const struct peer *peer);

void waiting_free(struct waiting *waiting);
