/* Small definitions that every part of the engine uses. Any thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * Marks a function that the audio thread calls: it never allocates, locks, waits or does I/O.
 * Clang 20 and later check that with -Wfunction-effects, through everything that the function
 * calls.
 */
#if defined(__clang__) && __clang_major__ >= 20
#define REALTIME __attribute__((nonblocking))
#else
#define REALTIME
#endif

/* Marks a function that is always inlined, so that each constant argument gets its own loop. */
#define SPECIALISED static inline __attribute__((always_inline))

#ifdef PARTIALD_SANITIZED
#define UNROLLED /* with a sanitizer's checks in every copy, a kernel takes minutes to compile */
#else
#define UNROLLED _Pragma("GCC unroll 8")
#endif

#ifdef __clang__
#define INDEPENDENT_ROWS
#else
/*
 * Tells GCC that a loop's arrays never overlap. With many arrays it would not vectorise otherwise.
 */
#define INDEPENDENT_ROWS _Pragma("GCC ivdep")
#endif

/*
 * Compiles a function once per instruction set, and lets the loader pick the widest. All copies
 * give the same bits. Only glibc's loader can make that choice, so musl gets one plain copy.
 */
#if defined(__x86_64__) && __GNUC__ >= 12 && defined(__GLIBC__) && !defined(__SANITIZE_THREAD__)
#define WIDEST_VECTORS __attribute__((flatten, target_clones("arch=x86-64-v4", "avx2", "default")))
#else
#define WIDEST_VECTORS
#endif

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(x, low, high) MIN(MAX(x, low), high)

#define TAU 6.283185307179586476925
#define DB_PER_OCTAVE 6.02059991F /* the decibels in a factor of 2 */
#define NEVER UINT64_MAX          /* as a frame or a time */

enum {
    BLOCK_BITS = 7,
    BLOCK_FRAMES =
        1 << BLOCK_BITS, /* the engine cuts a period into blocks of at most this length */
    MAX_OUTPUTS = 64,
    MAX_THREADS = 16, /* threads that render, the audio thread included */
    CACHE_LINE = 64,
};

__extension__ typedef unsigned __int128 uint128;
__extension__ typedef __int128 int128;

/* The length of the fades that the user does not choose: about the shortest that does not click. */
#define DECLICK_SECONDS 0.005

static inline uint32_t declick_frames(uint32_t rate)
{
    return (uint32_t)(rate * DECLICK_SECONDS + 1e-6);
}
