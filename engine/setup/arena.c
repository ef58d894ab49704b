#include "engine/setup/arena.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    MOST_IN_HUGE_PAGES = 1 << 27, /* a larger block is likely to be used only here and there */
};

struct arena_block {
    struct arena_block *next;
    size_t size; /* this header included */
};

#ifdef PARTIALD_SANITIZED
#define LEAST_MAPPED SIZE_MAX /* the sanitizers guard only the heap */
#else
#define LEAST_MAPPED (1 << 16)
#endif

/* calloc() might write the zeros, and so make a render pay for memory that it never uses. */
static void *zeroed(size_t size)
{
    if (size < LEAST_MAPPED)
        return calloc(1, size);

    void *block = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (block != MAP_FAILED && size <= MOST_IN_HUGE_PAGES)
        madvise(block, size, MADV_HUGEPAGE);
    return block != MAP_FAILED ? block : NULL;
}

void *arena_alloc(struct arena *arena, size_t count, size_t size)
{
    const size_t total = sizeof(struct arena_block) + CACHE_LINE + count * size;
    struct arena_block *block = zeroed(total);

    if (!block) {
        arena->failed = true;
        return NULL;
    }
    *block = (struct arena_block){arena->blocks, total};
    arena->blocks = block;

    char *start = (char *)(block + 1);
    return start + (CACHE_LINE - (uintptr_t)start % CACHE_LINE);
}

/*
 * Leaves most of the memlock limit to libjack, which locks some memory for every client that
 * appears and breaks if it cannot.
 */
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
        if (block->size >= LEAST_MAPPED)
            munmap(block, block->size);
        else
            free(block);
    }
}
