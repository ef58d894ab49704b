#include "engine/arena.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

struct arena_block {
    struct arena_block *next;
    size_t size; /* this header included */
};

void *arena_alloc(struct arena *arena, size_t count, size_t size)
{
    const size_t total = sizeof(struct arena_block) + CACHE_LINE + count * size;
    struct arena_block *block = calloc(1, total);

    if (!block) {
        arena->failed = true;
        return NULL;
    }
    *block = (struct arena_block){arena->blocks, total};
    arena->blocks = block;

    char *start = (char *)(block + 1);
    return start + (CACHE_LINE - (uintptr_t)start % CACHE_LINE);
}

/* libjack locks a little for every client that appears, and breaks if the limit is used up. */
static bool may_lock(const struct arena *arena)
{
    struct rlimit limit;
    size_t total = 0;

    for (const struct arena_block *block = arena->blocks; block; block = block->next)
        total += block->size;
    return getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && total < limit.rlim_cur / 4;
}

void arena_pin(struct arena *arena)
{
    const size_t page_size = (size_t)sysconf(_SC_PAGESIZE);
    const bool lock = may_lock(arena);

    for (struct arena_block *block = arena->blocks; block; block = block->next) {
        volatile char *bytes = (volatile char *)block;

        for (size_t i = 0; i < block->size; i += page_size)
            bytes[i] = bytes[i];
        bytes[block->size - 1] = bytes[block->size - 1];
        if (lock)
            mlock(block, block->size);
    }
}

void arena_free(struct arena *arena)
{
    while (arena->blocks) {
        struct arena_block *block = arena->blocks;

        arena->blocks = block->next;
        munlock(block, block->size);
        free(block);
    }
}
