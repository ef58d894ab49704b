/*
 * Keeps an overloaded engine in time by shedding its quietest partials. Audio thread.
 *
 * Every partial has a rank: its level in eighths of an octave, then 16 bits that spread equal
 * levels evenly. Those below a floor fade out, and fade in again when the floor comes down. The
 * governor watches what fraction of each period the engine takes, and moves the floor to aim at
 * 70%.
 */
#pragma once

#include <string.h>

#include "engine/shared/common.h"

enum {
    RANK_LEVELS = 2048
};

/* Returns the rank of the partial numbered `index`, which is 0 if it is silent. */
static inline uint32_t rank_of(float level, uint32_t index)
{
    uint32_t bits;

    memcpy(&bits, &level, sizeof bits);
    bits = (bits & INT32_MAX) >> 20;
    return bits ? bits << 16 | (index * 40503 & 0xFFFF) : 0;
}

/* How many partials there are at each level, shed or not. Level 0 is never read. */
struct census {
    uint32_t counts[RANK_LEVELS];
};

/* Returns the floor that leaves about `keep` partials, or 0 if there are no more than that. */
REALTIME uint32_t census_floor(const struct census *census, double keep);

/* What has been seen in the present window of periods. It starts out zeroed. */
struct governor {
    uint32_t periods, heavy_periods;
    double seconds;     /* the window's length so far, in real time */
    double load;        /* the sum of the periods' loads, each capped at 1 */
    double least_heavy; /* the lowest load of a heavy period */
};

/*
 * Notes one period's load. Returns the factor by which the number of sounding partials should
 * change. That is 1 except at the end of a window in which the load was too high or too low.
 */
REALTIME double governor_observe(struct governor *governor, double load, double period_seconds);
