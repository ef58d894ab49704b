/*
 * Timetags name wall-clock time. They are turned into monotonic time as they arrive, so that a
 * later step of the wall clock moves nothing that is already scheduled. Any thread but the audio
 * thread.
 */
#pragma once

#include "engine/shared/common.h"

/* The two clocks at one instant. NTP slews both alike, so their distance changes only by steps. */
struct instant {
    int64_t monotonic_ns;
    int64_t wall_ns; /* since 1970 */
};

/*
 * Reads both clocks. It keeps their previous distance unless the wall clock has stepped, so that
 * equal timetags get equal times.
 */
void instant_update(struct instant *now);

/* Returns the timetag's monotonic time. Timetags wrap every 136 years, next in 2036. */
int64_t timetag_to_ns(uint64_t timetag, struct instant now);
