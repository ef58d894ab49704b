/*
 * Cuts a score into packets of timetagged bundles, and keeps account of what the daemon still
 * holds.
 *
 * A /fail names only an address. So small queries go between the events, as receipts: they are
 * answered in the order in which they run, which tells how far the daemon has got, how full its
 * schedule is, and which line a refusal belongs to.
 */
#pragma once

#include "control/score/score.h"

/* How much of the score has gone by some point, counting the receipts. */
struct tally {
    size_t events, messages;
    size_t bytes; /* as the daemon's schedule counts them */
};

struct receipt {
    const char *address; /* of the reply */
    bool is_wanted;      /* the query is the score's own, so its reply is printed */
    double time;
    struct tally tally;
};

/* Start with the score and the settings that it was checked against. */
struct cues {
    const struct score *score;
    const struct settings *settings;
    struct tally sent, run;
    double time;            /* in the score, of the last thing sent */
    size_t last_panic;      /* one more than its index */
    struct buffer receipts; /* those awaited start at `first_receipt` */
    size_t first_receipt;
};

/* Refuses, with its place, an event or an instant that the daemon has no room for. */
bool cues_check(const struct cues *cues, struct error *error);

/* The time of the first thing in the next packet. */
double cues_next_time(const struct cues *cues);

/* Whether the next packet can go now, without overflowing the schedule or being dropped. */
bool cues_can_send(const struct cues *cues);

bool cues_are_all_sent(const struct cues *cues);

/* Makes the next packet. `origin_ns` is the wall-clock time at which the score starts. */
void cues_pack(struct cues *cues, int64_t origin_ns, struct buffer *packet);

/* The oldest receipt that has not come, or NULL. */
const struct receipt *cues_awaited(const struct cues *cues);

/* Takes note of a reply. Returns whether it answers the score itself. */
bool cues_take_reply(struct cues *cues, const char *address);

/* Puts the place of the event that a /fail for this address must mean in front of the error. */
void cues_blame(const struct cues *cues, const char *address, struct error *error);

void cues_free(struct cues *cues);
