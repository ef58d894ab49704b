/*
 * Lets a track file load in the background. The calls that depend on it are parked here, in order,
 * and all others pass. Control thread.
 */
#pragma once

#include "control/dispatch/schedule.h"
#include "control/synth/track_players.h"

/* Zeroed, it is empty. */
struct backlog {
    struct schedule parked;
    bool is_loading[TRACK_SLOTS];
    struct peer loaders[TRACK_SLOTS]; /* who asked */
    bool is_full;                     /* no call may run until a load is over */
};

/* Takes the call over if it has to wait. */
bool backlog_park(struct backlog *backlog, struct scheduled_call scheduled);

/* The call has started a job. False if that is not of a kind that can run in the background. */
bool backlog_begin_load(struct backlog *backlog, const struct call *call,
                        const struct peer *sender);

/* If this call's job was in the background, moves all that is parked to `inbox` to be tried again.
 */
bool backlog_end_load(struct backlog *backlog, const struct call *call, struct schedule *inbox);

/* Drops the parked calls that would start a slot, and returns how many. */
size_t backlog_drop_starts(struct backlog *backlog);
