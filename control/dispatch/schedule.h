/*
 * A binary heap of calls, in order of time and, for equal times, of arrival. A zeroed schedule is
 * empty. Control thread.
 */
#pragma once

#include "control/commands/command.h"

struct scheduled_call {
    int64_t time_ns;
    uint64_t order;  /* set by schedule_add() */
    uint64_t packet; /* the serial number of the packet that it came in */
    struct call *call;
    struct peer sender;
    bool has_timetag;
    bool is_far; /* its timetag was beyond osc.horizon when it came */
};

struct schedule {
    struct scheduled_call *items;
    size_t count, capacity;
    size_t bytes;                /* the total size of the calls */
    size_t far_count, far_bytes; /* the part of `count` and `bytes` that is far off */
    uint64_t added;
};

/* The schedule owns the call until it is taken. */
void schedule_add(struct schedule *schedule, struct scheduled_call scheduled);

/* Returns the earliest call, or NULL if the schedule is empty. */
const struct scheduled_call *schedule_first(const struct schedule *schedule);

/* Removes the earliest call, which the caller then owns. The schedule must not be empty. */
struct scheduled_call schedule_take(struct schedule *schedule);

bool schedule_has_sender(const struct schedule *schedule, const struct peer *sender);

/* Frees all calls except those of one packet (0 keeps none), and returns how many it freed. */
size_t schedule_drop(struct schedule *schedule, uint64_t kept_packet);

void schedule_free(struct schedule *schedule);
