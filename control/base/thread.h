/* Joins a thread that may never end, with a time limit. Any thread but the audio thread. */
#pragma once

#include <pthread.h>

#include "control/base/sleep.h"

/* Polls, because a timed join would follow the wall clock through its steps. */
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
