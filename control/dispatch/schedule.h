/* Calls in order of time, and of arrival for equal times: a binary heap. Zeroed, it is empty. */
#pragma once

#include "control/commands/command.h"

struct scheduled_call {
    int64_t time_ns;
    uint64_t order;  /* set by schedule_add() */
    uint64_t packet; /* the serial number of the packet that it came in */
    struct call *call;
    struct peer sender;
};

struct schedule {
    struct scheduled_call *items;
    size_t count, capacity;
    size_t bytes; /* held by the calls */
    uint64_t added;
};

/* The schedule owns the call until it is taken. */
void schedule_add(struct schedule *schedule, struct scheduled_call scheduled);

/* The same for a call that has been in a schedule, and keeps its place among its equals. */
void schedule_put_back(struct schedule *schedule, struct scheduled_call scheduled);

/* NULL if it is empty. */
const struct scheduled_call *schedule_first(const struct schedule *schedule);

struct scheduled_call schedule_take(struct schedule *schedule);

/* Frees all calls but those of one packet (0 for none), and returns how many that was. */
size_t schedule_drop(struct schedule *schedule, uint64_t kept_packet);

void schedule_free(struct schedule *schedule);
