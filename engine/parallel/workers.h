/*
 * Worker threads that take shares of a block off the audio thread.
 *
 * A share goes to whoever claims it first, so the audio thread never waits for a worker to wake:
 * it does itself what nobody has begun. It spins only while a share is being finished. Thread n
 * tries share n first, to find its rows in its cache, and then the spare shares after those.
 */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdalign.h>
#include <stdatomic.h>

#include "engine/shared/common.h"

enum {
    SHARES_PER_THREAD = 3, /* its own and two spare ones */
    MAX_SHARES = MAX_THREADS * SHARES_PER_THREAD,
};

enum share_state {
    SHARE_DONE,
    SHARE_OFFERED,
    SHARE_CLAIMED,
};

struct claim {
    alignas(CACHE_LINE) atomic_int state; /* its changes publish the share's memory */
};

struct worker {
    alignas(CACHE_LINE) atomic_bool is_asleep;
    sem_t wakeup;
    pthread_t thread;
    struct workers *workers;
    uint32_t number; /* the audio thread's is 0 */
};

struct workers {
    struct claim claims[MAX_SHARES];
    struct worker all[MAX_THREADS - 1];
    _Atomic uint32_t count;
    atomic_bool stopping;
    REALTIME void (*work)(void *context, uint32_t share, uint32_t thread);
    void *context;
};

/* Does share 0 itself, and returns when all SHARES_PER_THREAD of every thread are done. */
REALTIME void workers_run(struct workers *workers);

/* If the worker's own share is on offer, does it and what spare ones it can get. */
REALTIME bool workers_take_share(const struct worker *worker);

static inline void spin_once(void)
{
#ifdef __x86_64__
    __builtin_ia32_pause();
#else
    __asm__ volatile("isb");
#endif
}
