/*
 * A value on a straight line to a target. It is a function of the absolute frame, with no running
 * state, so it reads the same however time is cut into periods. Any thread.
 */
#pragma once

#include "engine/shared/common.h"

struct ramp {
    uint64_t end;  /* the first frame that has the target value */
    double target; /* the value from `end` on */
    double slope;  /* change per frame before `end` */
};

static inline double ramp_value(const struct ramp *ramp, uint64_t frame)
{
    return frame < ramp->end ? ramp->target - ramp->slope * (double)(int64_t)(ramp->end - frame)
                             : ramp->target;
}

static inline double ramp_slope(const struct ramp *ramp, uint64_t frame)
{
    return frame < ramp->end ? ramp->slope : 0;
}

/* Whether the value is zero at `frame` and stays so. */
static inline bool ramp_is_off(const struct ramp *ramp, uint64_t frame)
{
    return ramp->target == 0 && frame >= ramp->end;
}

/* Starts from the value at `frame`, and reaches the target `frames` later, or at once for 0. */
static inline void ramp_start(struct ramp *ramp, uint64_t frame, double target, uint64_t frames)
{
    const double distance = target - ramp_value(ramp, frame);

    if (frames == 0 || distance == 0)
        *ramp = (struct ramp){.target = target};
    else
        *ramp = (struct ramp){frame + frames, target, distance / (double)frames};
}
