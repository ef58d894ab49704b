/* Starts and joins threads, and handles their priorities. Any thread but the audio thread. */
#pragma once

#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "control/base/sleep.h"

/* The new thread does not inherit the control thread's realtime priority. */
static inline bool thread_start(pthread_t *thread, size_t stack_bytes, void *(*run)(void *context),
                                void *context)
{
    pthread_attr_t attributes;

    if (pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, stack_bytes);

    const bool ok = pthread_create(thread, &attributes, run, context) == 0;

    pthread_attr_destroy(&attributes);
    return ok;
}

/* For a thread that may never end. It polls, because a timed join would follow the wall clock
 * through its steps. */
static inline bool thread_join_within(pthread_t thread, int milliseconds)
{
    const int64_t deadline_ns = monotonic_ns() + milliseconds * NS_PER_MS;

    while (pthread_tryjoin_np(thread, NULL) != 0) {
        if (monotonic_ns() > deadline_ns)
            return false;
        sleep_ns(NS_PER_MS);
    }
    return true;
}

/*
 * Returns the realtime priority of the thread with this kernel ID, or 0. This and the next function
 * call the kernel directly, since musl's functions of the same names always fail.
 */
static inline int thread_priority(pid_t id)
{
    struct sched_param parameters = {0};

    return syscall(SYS_sched_getparam, id, &parameters) == 0 ? parameters.sched_priority : 0;
}

/* Gives this thread a realtime priority if it may have one. New threads do not inherit it. */
static inline void thread_set_own_priority(int priority)
{
    const struct sched_param parameters = {.sched_priority = priority};

    syscall(SYS_sched_setscheduler, 0, SCHED_FIFO | SCHED_RESET_ON_FORK, &parameters);
}
