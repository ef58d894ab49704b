/* Owns all the memory of one engine, so that it is pinned and freed in one go. Not realtime. */
#pragma once

#include "engine/shared/common.h"

struct arena {
    struct arena_block *blocks;
    bool failed; /* an allocation has failed; check once, after the last one */
};

/* Zeroed and aligned to a cache line, or NULL. Pages cost nothing until they are touched. */
void *arena_alloc(struct arena *arena, size_t count, size_t size);

/* Touches every page, and locks them in RAM if the memlock limit is ample. */
void arena_pin(struct arena *arena);

void arena_free(struct arena *arena);
