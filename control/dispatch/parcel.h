/* A parcel is the calls of one packet that are due at one time, and act together. Control thread.
 */
#pragma once

#include "control/commands/targets.h"
#include "control/dispatch/senders.h"

enum {
    NOTE_TAGS = 4096,
    ANY_NOTE = NOTE_TAGS,
};

enum note_action {
    NOTE_UNTOUCHED,
    NOTE_STARTS,   /* it presses a key or a pedal, or starts a voice */
    NOTE_RELEASES, /* it lifts keys or a pedal, or stops a voice */
    NOTE_RESETS,   /* it cuts all the notes of a port, and changes more than notes */
};

/* When something was meant to act. */
struct due {
    int64_t time_ns;
    bool is_timed;     /* by a timetag; otherwise it acts as soon as it can */
    bool has_timetag;  /* even if that had passed when it came */
    bool is_overtaken; /* a /panic that came after it has acted already */
};

struct parcel_item {
    struct call *call;       /* NULL once it has run or was cancelled */
    struct load *load;       /* its job, if that was started ahead of the rest of the parcel */
    enum note_action action; /* set, with `tag`, for an item that has to wait */
    uint32_t tag;     /* equal for one note's start and release; ANY_NOTE for a pedal or all keys */
    bool is_kept;     /* it counts towards the limits of what may wait */
    bool is_piece;    /* it is one whole MIDI message out of a call to /midi */
    bool is_counted;  /* the counters already have the message that it came from */
    bool is_repeat;   /* it is a release that has run once, for the note that was sounding then */
    bool is_silenced; /* a /panic has overtaken it */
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

/* Returns an item that owns the call, which must not be one that plays MIDI. */
struct parcel_item item_of_call(struct call *call);

/*
 * Returns an item with a new call like `whole`, for one of its MIDI messages. Such pieces do not
 * rely on running status, so they can run in any order.
 */
struct parcel_item item_of_midi(const struct call *whole, struct midi_message message);

/* Returns an empty parcel with room for `capacity` items. It holds a reference to the sender. */
struct parcel *parcel_create(struct sender *sender, struct due due, size_t capacity);

/* Frees the calls that have not run, too. */
void parcel_free(struct parcel *parcel);

bool parcel_is_empty(const struct parcel *parcel);

/* Whether it has a /sync, or else whether it has any other query. */
bool parcel_has_query(const struct parcel *parcel, bool is_sync);

/* Returns the track slot that is all that the parcel addresses, or else TRACK_SLOTS. */
size_t parcel_only_slot(const struct parcel *parcel);

/*
 * Returns the first item from `from` on whose load is to start ahead of the parcel, or NULL. A load
 * that is alone has nothing to act with, and a slot's load that comes last delays nothing.
 */
struct parcel_item *parcel_next_early_load(const struct parcel *parcel, struct parcel_item *from);
