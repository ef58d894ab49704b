#include "control/osc/timetag.h"

#include <stdlib.h>

#include "control/base/sleep.h"

#define SECONDS_1900_TO_1970 INT64_C(2208988800)
#define ERA_SECONDS (INT64_C(1) << 32)
#define YEAR_SECONDS INT64_C(31622400)
#define CLEAN_READING_NS 5000

void instant_update(struct instant *now)
{
    const int64_t known = now->wall_ns - now->monotonic_ns;
    int64_t distance = known;

    /*
     * If the thread is interrupted while it reads the wall clock, the monotonic readings before and
     * after lie far apart, and it tries again.
     */
    for (int attempt = 0; attempt < 4; attempt++) {
        const int64_t before_ns = monotonic_ns();
        const int64_t wall_ns = clock_ns(CLOCK_REALTIME);

        now->monotonic_ns = monotonic_ns();

        const int64_t doubt_ns = now->monotonic_ns - before_ns;
        const int64_t measured = wall_ns - before_ns - doubt_ns / 2;

        if (llabs(measured - distance) > doubt_ns + CLEAN_READING_NS)
            distance = measured;
        if (distance == known || doubt_ns < CLEAN_READING_NS)
            break;
    }
    now->wall_ns = now->monotonic_ns + distance;
}

int64_t timetag_to_ns(uint64_t timetag, struct instant now)
{
    const int64_t now_seconds = now.wall_ns / NS_PER_SECOND;
    const int64_t fraction_ns = (int64_t)((timetag & UINT32_MAX) * NS_PER_SECOND >> 32);
    int64_t seconds = (int64_t)(timetag >> 32) - SECONDS_1900_TO_1970;

    /*
     * Assume that the timetag has wrapped only if that puts it less than a year ahead. A small
     * timetag, such as 3 seconds, is then late and not far in the future.
     */
    while (seconds + ERA_SECONDS < now_seconds + YEAR_SECONDS)
        seconds += ERA_SECONDS;
    return seconds * NS_PER_SECOND + fraction_ns - (now.wall_ns - now.monotonic_ns);
}
