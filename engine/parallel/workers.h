/*
 * Lets worker threads take shares of a block's work from the audio thread, which calls
 * workers_run(). The workers call workers_take_share().
 *
 * A share goes to whoever claims it first, so the audio thread never waits for a worker to wake: it
 * does itself what nobody has begun. It spins only while a share is being finished. Thread n tries
 * share n first, whose rows are in its cache, and then the spare shares.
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
    alignas(CACHE_LINE) atomic_int state; /* a change of state also publishes the share's memory */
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

/* Offers all shares, does share 0 and any that nobody claims, and returns when all are done. */
REALTIME void workers_run(struct workers *workers);

/* Does the worker's own share and any spare ones. Returns false if its own was not on offer. */
REALTIME bool workers_take_share(const struct worker *worker);

static inline void spin_once(void)
{
#ifdef __x86_64__
    __builtin_ia32_pause();
#else
    __asm__ volatile("isb");
#endif
}
