/* The system's clocks, in nanoseconds. Reading one makes no system call. Any thread. */
#pragma once

#include <time.h>

#include "engine/shared/common.h"

#define NS_PER_SECOND INT64_C(1000000000)
#define NS_PER_MS INT64_C(1000000)

/* Reading a clock never blocks, but the C library does not declare that. */
REALTIME int clock_gettime(clockid_t, struct timespec *); /* NOLINT(readability-*) */

static inline int64_t clock_ns(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

static inline int64_t monotonic_ns(void)
{
    return clock_ns(CLOCK_MONOTONIC);
}
