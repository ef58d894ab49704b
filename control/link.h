/*
 * The control thread's end of the engine: it gathers commands into batches, sends them, and frees
 * them when they come back. A batch grows to any size, so what belongs together is never split.
 */
#pragma once

#include "engine/engine.h"

struct link {
    struct engine *engine;
    struct engine_config config;
    struct batch *open; /* being filled, or NULL */
    size_t capacity;    /* of `open`, in bytes */
    uint64_t frame;     /* of the commands being added; 0 means as soon as possible */
    uint64_t sent, reclaimed;
    uint64_t work_added, work_reclaimed;
    uint64_t busy_until; /* the frame at which the last ramp ends */
};

/* False if there is not enough memory for the engine. */
bool link_open(struct link *link, const struct engine_config *config);

/* The audio thread must have stopped. */
void link_close(struct link *link);

/* The most work that may wait for the engine, and that one bundle may ask for. */
uint64_t link_work_limit(const struct link *link);

/* Whether there is room for the commands of one more frame. */
bool link_has_room(const struct link *link);

/* Commands from here on act together, on `frame`. */
void link_begin(struct link *link, uint64_t frame);

/* The batch that the next command will join. */
struct batch *link_batch(struct link *link);

/* Adds a command, and returns its `op.count` items for the caller to fill in at once. */
void *link_add(struct link *link, struct op op, size_t item_size);

/* Accounts for work that the count of a command's items does not show. */
void link_charge(struct link *link, uint64_t work);

void link_flush(struct link *link);
void link_reclaim(struct link *link);

uint64_t link_frames(const struct link *link, double seconds);
