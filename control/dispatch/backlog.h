/*
 * Lets a track file load in the background. Calls that depend on the load are parked here, in
 * order, while all others go on running. Control thread.
 */
#pragma once

#include "control/dispatch/schedule.h"
#include "control/synth/track_players.h"

/* A zeroed backlog is empty. */
struct backlog {
    struct schedule parked;
    bool is_loading[TRACK_SLOTS];
    struct peer requesters[TRACK_SLOTS]; /* who asked for each slot's load */
    bool is_full;                        /* no call may run until a load is over */
};

/* Parks the call and takes ownership of it, if it has to wait. Returns whether it did. */
bool backlog_park(struct backlog *backlog, struct scheduled_call scheduled);

/* Notes that the call has started a job. Returns false if the job cannot run in the background. */
bool backlog_begin_load(struct backlog *backlog, const struct call *call,
                        const struct peer *sender);

/*
 * Notes that the call's job is over. If it ran in the background, this moves all parked calls to
 * `inbox` to be tried again, and returns true. `call` may be NULL.
 */
bool backlog_end_load(struct backlog *backlog, const struct call *call, struct schedule *inbox);

/* Drops the parked calls that would start a slot, and returns how many. */
size_t backlog_drop_starts(struct backlog *backlog);
