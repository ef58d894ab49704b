/* A parcel is the calls of one packet that are due at one time, and act together. Control thread.
 */
#pragma once

#include "control/commands/command.h"
#include "control/dispatch/senders.h"

/* When something was meant to act. */
struct due {
    int64_t time_ns;
    bool is_timed;    /* by a timetag; otherwise it acts as soon as it can */
    bool has_timetag; /* even if that had passed when it came */
};

struct parcel_item {
    struct call *call; /* NULL once it has run or was cancelled */
    struct load *load; /* its job, if that was started ahead of the rest of the parcel */
    bool is_kept;      /* it counts towards the limits of what may wait */
    bool is_piece;     /* it is one whole MIDI message out of a call to /midi */
    bool is_counted;   /* the counters already have the message that it came from */
    bool is_repeat;    /* it is a release that has run once, for the note that was sounding then */
    bool is_silenced;  /* a /panic has overtaken it */
};

struct parcel {
    struct parcel *previous, *next; /* among those that wait */
    struct sender *sender;
    struct due due;
    struct parcel_item *items;
    size_t first, count, capacity; /* the items before `first` have run */
    bool is_loading;               /* it has started its loads, and acts when they are done */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `item` is being declared */
#define EACH_ITEM(item, parcel)                                                                    \
    for (struct parcel_item *item = (parcel)->items + (parcel)->first;                             \
         item < (parcel)->items + (parcel)->count; item++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Returns an empty parcel with room for `capacity` items. It holds a reference to the sender. */
struct parcel *parcel_create(struct sender *sender, struct due due, size_t capacity);

/* Frees the calls that have not run, too. */
void parcel_free(struct parcel *parcel);

bool parcel_is_empty(const struct parcel *parcel);
bool parcel_has_sync(const struct parcel *parcel);

/* Whether it has a query other than /sync. */
bool parcel_has_query(const struct parcel *parcel);

/* Returns the track slot that is all that the parcel addresses, or else TRACK_SLOTS. */
size_t parcel_only_slot(const struct parcel *parcel);

/*
 * Returns the first item from `from` on whose load is to start ahead of the parcel, or NULL. A load
 * that is alone has nothing to act with, and a slot's load that comes last delays nothing.
 */
struct parcel_item *parcel_next_early_load(const struct parcel *parcel, struct parcel_item *from);
