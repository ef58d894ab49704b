#include "engine/arena.h"

#include <stdlib.h>
#include <sys/mman.h>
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

bool arena_pin(struct arena *arena)
{
    const size_t page_size = (size_t)sysconf(_SC_PAGESIZE);
    bool locked = true;

    for (struct arena_block *block = arena->blocks; block; block = block->next) {
        volatile char *bytes = (volatile char *)block;

        for (size_t i = 0; i < block->size; i += page_size)
            bytes[i] = bytes[i];
        bytes[block->size - 1] = bytes[block->size - 1];
        locked &= mlock(block, block->size) == 0;
    }
    return locked;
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
