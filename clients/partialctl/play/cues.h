/*
 * Cuts a score into packets of timetagged bundles, and keeps account of what the daemon still
 * holds. Main thread.
 *
 * A /fail names only an address. So small queries go between the events, and their replies serve as
 * receipts. They are answered in the order in which they run, which tells how far the daemon has
 * got, how full its schedule is, and which line a refusal belongs to.
 */
#pragma once

#include "control/score/score.h"

/* How much of the score lies before some point. `messages` and `bytes` include the receipts. */
struct tally {
    size_t events, messages;
    size_t bytes; /* as the daemon's schedule counts them */
};

struct receipt {
    const char *address; /* the address of the reply */
    bool is_wanted;      /* the query is the score's own, so its reply is printed */
    double time;
    struct tally tally;
};

/* To start, zero this and set the score and the settings that it was checked against. */
struct cues {
    const struct score *score;
    const struct settings *settings;
    struct tally sent, run; /* what has been sent, and what the daemon is known to have run */
    double time;            /* the time in the score up to which it has been sent */
    size_t last_panic;      /* how many events had been sent up to and including the last /panic */
    struct buffer receipts; /* the receipts that have not come start at `first_receipt` */
    size_t first_receipt;
};

/* Fails, naming the place in the score, if an event or an instant is too large for the daemon. */
bool cues_check(const struct cues *cues, struct error *error);

/* Returns the time in the score at which the next packet starts. */
double cues_next_time(const struct cues *cues);

/* Whether the next packet can go now, without overflowing the schedule or being dropped. */
bool cues_can_send(const struct cues *cues);

bool cues_are_all_sent(const struct cues *cues);

/* Makes the next packet. `origin_ns` is the wall-clock time at which the score starts. */
void cues_pack(struct cues *cues, int64_t origin_ns, struct buffer *packet);

/* Returns the oldest receipt that has not come, or NULL. */
const struct receipt *cues_awaited(const struct cues *cues);

/* Takes note of a reply. Returns true if the score asked for it, and false for a mere receipt. */
bool cues_take_reply(struct cues *cues, const char *address);

/* Finds the event that a /fail for this address refers to, and puts its place before the error. */
void cues_blame(const struct cues *cues, const char *address, struct error *error);

void cues_free(struct cues *cues);
