/*
 * The control thread's end of the engine: it gathers commands into batches, sends them, and frees
 * them when they come back. A batch grows to any size, so what belongs together is never split.
 */
#pragma once

#include "control/base/asset.h"
#include "engine/engine.h"

#define TOO_MUCH_WORK "too many changes on one sample; spread them over several bundles"

struct engine_link {
    struct engine *engine; /* NULL while there is none; commands then go nowhere */
    double seconds;        /* the present, on a clock that outlasts engines; the host sets it */
    double past_seconds;   /* how much earlier engines have rendered */
    struct engine_config config;
    struct batch *open; /* the batch that is being filled, or NULL */
    size_t capacity;    /* of `open`, in bytes */
    uint64_t frame;     /* where the open batch acts; 0 means as soon as possible */
    uint64_t sent, reclaimed;
    uint64_t work_added, work_reclaimed;
    uint64_t work_begun;      /* `work_added` at the last link_begin() */
    struct buffer unfinished; /* what link_defer() has been given for the open batch */
    uint64_t lost_notes;      /* how many notes were dropped for lack of memory */
    struct buffer retired;    /* struct deferred_free, oldest first */
    uint64_t busy_until;      /* the frame at which the last ramp of the bank or the gain ends */
};

/* The link owns the engine from now on. Frames count from 0 again. */
void link_attach(struct engine_link *link, struct engine *engine,
                 const struct engine_config *config);

/* Destroys the engine, if there is one. The audio thread must have let go of it. */
void link_detach(struct engine_link *link);

/* Returns the engine's statistics, which are all zero if there is no engine. */
struct engine_stats link_stats(const struct engine_link *link);

/* Whether the commands since link_begin() are all that a paced engine can do on one sample. */
bool link_is_overworked(const struct engine_link *link);

/* Whether there is room for the commands of one more frame. */
bool link_has_room(const struct engine_link *link);

/* Commands from here on act together, on `frame`. */
void link_begin(struct engine_link *link, uint64_t frame);

/* Returns the earliest frame on which the commands being added can act. */
uint64_t link_now(const struct engine_link *link);

/*
 * Returns link_now() in seconds, on a clock that outlasts engines and runs only while there is one.
 */
double link_clock(const struct engine_link *link);

/* Whether a frame is so far past that a voice which ended on it has surely ended in the engine too.
 */
bool link_is_long_past(const struct engine_link *link, uint64_t frame);

/* Returns the batch that the next command will join. */
struct batch *link_batch(struct engine_link *link);

/* Adds a command, and returns its `op.count` items for the caller to fill in at once. */
void *link_add(struct engine_link *link, struct op op, size_t item_size);

/* Accounts for work that the count of a command's items does not show. */
void link_charge(struct engine_link *link, uint64_t work);

/* Calls `release` later, once the commands so far have acted and the engine no longer reads it. */
void link_retire(struct engine_link *link, void (*release)(void *memory), void *memory);

/* Calls `finish` before the open batch is sent. It may still change that batch, and add to it. */
void link_defer(struct engine_link *link, void (*finish)(void *item), void *item);

/* Makes those calls now. */
void link_finish(struct engine_link *link);

void link_flush(struct engine_link *link);
void link_reclaim(struct engine_link *link);

uint64_t link_frames(const struct engine_link *link, double seconds);
