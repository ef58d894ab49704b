/* Sleeping and deadlines, on top of the engine's clocks. Any thread but the audio thread. */
#pragma once

#include "engine/shared/clock.h"

#define NO_DEADLINE INT64_MAX

static inline void sleep_ns(int64_t ns)
{
    nanosleep(&(struct timespec){ns / NS_PER_SECOND, ns % NS_PER_SECOND}, NULL);
}
