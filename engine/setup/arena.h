/*
 * Owns all the memory of one engine, so that it is pinned and freed at once. Never the audio
 * thread.
 */
#pragma once

#include "engine/shared/common.h"

struct arena {
    struct arena_block *blocks;
    bool failed; /* an allocation has failed; check once, after the last one */
};

/* Returns zeroed memory on a cache line, or NULL. Its pages cost nothing until they are touched. */
void *arena_alloc(struct arena *arena, size_t count, size_t size);

/* Touches every page, and locks them in RAM if the memlock limit is ample. */
void arena_pin(struct arena *arena);

void arena_free(struct arena *arena);
