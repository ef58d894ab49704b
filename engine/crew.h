/*
 * Worker threads that take shares of a block off the audio thread.
 *
 * A share goes to whoever claims it first, so the audio thread never waits for a worker to wake:
 * it does itself what nobody has begun. It spins only while a share is being finished.
 */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdalign.h>
#include <stdatomic.h>

#include "engine/common.h"

enum {
    MAX_THREADS = 16
};

enum share_state {
    SHARE_DONE,
    SHARE_OFFERED,
    SHARE_CLAIMED,
};

struct worker {
    alignas(CACHE_LINE) atomic_int state; /* of its share; changes publish the share's memory */
    atomic_bool is_asleep;
    sem_t alarm;
    pthread_t thread;
    struct crew *crew;
    uint32_t share;
};

struct crew {
    struct worker workers[MAX_THREADS - 1];
    _Atomic uint32_t count;
    atomic_bool stopping;
    void (*work)(void *context, uint32_t share);
    void *context;
};

/* Starts a thread as pthread_create() does, and says whether it could. */
typedef bool thread_starter(void *context, pthread_t *thread, void *(*run)(void *), void *argument);

/* Before the audio thread runs. Stops at the first failure. */
void crew_start(struct crew *crew, uint32_t workers, thread_starter *starter, void *context);
void crew_stop(struct crew *crew);

/* Does share 0 itself, and returns when those of all workers are done too. */
REALTIME void crew_run(struct crew *crew);

/* Does the worker's share, if that is on offer. */
REALTIME bool crew_claim(struct worker *worker);

static inline void spin_once(void)
{
#ifdef __x86_64__
    __builtin_ia32_pause();
#else
    __asm__ volatile("isb");
#endif
}
