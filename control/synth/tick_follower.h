/*
 * Finds the steady pulse behind ticks that arrive with jitter. Any thread may use one of its own.
 *
 * It fits straight lines to the last 3, 4, 6, ... 96 ticks, and takes the longest that agrees with
 * all the shorter ones, given the jitter that it measures. So it averages over four beats of a
 * steady MIDI clock, and forgets a former tempo within a few ticks. Ticks that stray from the line
 * are held back until it is clear whether the tempo has changed or they were only delayed.
 */
#pragma once

#include "engine/shared/common.h"

enum {
    FOLLOWED_TICKS = 96
};

/* All times are in seconds. */
struct pulse {
    double time;   /* when the latest tick should have come */
    double period; /* 0 while there is only one tick */
    double doubt;  /* the standard error of the period */
};

/* A zeroed one has had no ticks. */
struct tick_follower {
    double times[FOLLOWED_TICKS]; /* of arrival, newest first */
    size_t count;
    size_t strays; /* how many of the newest are held back */
    double jitter; /* the standard deviation of a tick's time */
    struct pulse pulse;
};

/* Whether the next tick would fit the pulse if it came at this time. */
bool tick_follower_expects(const struct tick_follower *follower, double time);

/* Takes the next tick, and brings `pulse` up to date. */
void tick_follower_take(struct tick_follower *follower, double time);
