/* The jobs that calls have started, and the targets that they keep to themselves. Control thread.
 */
#pragma once

#include "control/commands/control.h"
#include "control/commands/protocol_limits.h"
#include "control/dispatch/parcel.h"

/* A load, a save or a listing. */
struct load {
    struct load *next; /* the one that started before it */
    struct job *job;   /* the loader's until `is_done` */
    struct sender *sender;
    struct due due;
    struct targets targets;
    int64_t slow_ns;     /* when it will count as slow; NO_DEADLINE once it does */
    struct buffer syncs; /* a struct call * for each /sync of its sender that waits for it */
    bool is_done;        /* its work is over, and it has not taken effect yet */
    bool is_in_parcel;   /* it takes effect together with the rest of its parcel */
    bool is_silenced;    /* a /panic has overtaken it */
};

/* A zeroed struct has no loads. */
struct loads {
    struct load *newest;
    int64_t now_ns; /* the owner keeps it up to date */
    size_t count;
    size_t sync_count;
    uint64_t started;       /* how many there have been */
    struct targets targets; /* of all of them */
};

/* Keeps track of the job that the call which has just run has started. Returns NULL if none. */
struct load *loads_adopt(struct loads *loads, struct control *control, const struct parcel *parcel);

/* Takes a job back from the loader. Returns false for a job that no call started. */
bool loads_mark_done(struct loads *loads, const struct job *job);

/*
 * Returns the oldest load that is ready to take effect by itself, or NULL. A reply names only an
 * address, so clients match replies to loads by their order. A load therefore lets its sender's
 * earlier ones end first, unless they have turned out to be slow.
 */
struct load *loads_next_done(const struct loads *loads);

/*
 * Notes which loads have turned out to be slow, and returns whether any has. A slow load holds up
 * neither its sender's queries and later loads, nor the save of a file other than the one it names.
 */
bool loads_age(struct loads *loads);

/* Returns when the next load will count as slow, or NO_DEADLINE. */
int64_t loads_deadline(const struct loads *loads);

/* Whether the sender has a load that is neither slow nor a slot's. */
bool loads_hold_queries(const struct loads *loads, const struct sender *sender);

/* Puts a load that is done into effect, runs each /sync that waited only for it, and frees it. */
void loads_finish(struct loads *loads, struct control *control, struct load *load);

bool loads_has_sender(const struct loads *loads, const struct sender *sender);

/* Takes ownership of a /sync from such a sender, and runs it after the loads that it has now. */
void loads_keep_sync(struct loads *loads, const struct sender *sender, struct call *sync);

/* Frees the jobs that are done. The others still belong to the loader. */
void loads_free(struct loads *loads);
