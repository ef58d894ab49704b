/* Where in a track set the sound is, as a function of time. Any thread. */
#pragma once

#include <math.h>

#include "engine/shared/common.h"

#define SHORTEST_LOOP_SECONDS 0.001

struct playhead {
    double position;           /* seconds into the set */
    double speed;              /* 1 as recorded */
    double loop_from, loop_to; /* there is a loop only if loop_to > loop_from */
};

/* How many times the loop will have come round in `seconds`; negative when going backwards. */
static inline double playhead_laps(const struct playhead *head, double seconds)
{
    const double length = head->loop_to - head->loop_from;
    const double travelled = head->position + head->speed * seconds - head->loop_from;

    if (length <= 0 || head->speed == 0)
        return 0;
    return head->speed > 0 ? MAX(floor(travelled / length), 0) : MIN(floor(travelled / length), 0);
}

static inline double playhead_position(const struct playhead *head, double seconds)
{
    return head->position + head->speed * seconds -
           playhead_laps(head, seconds) * (head->loop_to - head->loop_from);
}
