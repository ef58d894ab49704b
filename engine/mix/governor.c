#include "engine/mix/governor.h"

#define HEAVY_LOAD 0.85
#define AIMED_LOAD 0.7
#define LIGHT_LOAD 0.6

uint32_t census_floor(const struct census *census, double keep)
{
    for (uint32_t level = RANK_LEVELS - 1; level > 0; level--) {
        if (census->counts[level] > keep)
            return level << 16 | (uint32_t)(0xFFFF * (1 - keep / census->counts[level]));
        keep -= census->counts[level];
    }
    return 0;
}

/* A window is so long that a burst of changes, or a stall of the system, is a small part of it. */
static bool window_is_over(const struct governor *governor)
{
    return (governor->periods >= 8 && governor->seconds >= 0.1) ||
           (governor->periods >= 3 && governor->seconds >= 1);
}

double governor_observe(struct governor *governor, double load, double period_seconds)
{
    governor->periods++;
    governor->seconds += MAX(load, 1) * period_seconds;
    governor->load += MIN(load, 1);
    if (load > HEAVY_LOAD && (governor->heavy_periods++ == 0 || load < governor->least_heavy))
        governor->least_heavy = load;
    if (!window_is_over(governor))
        return 1;

    const struct governor window = *governor;
    const double mean = window.load / window.periods;

    *governor = (struct governor){0};
    if (2 * window.heavy_periods > window.periods)
        return AIMED_LOAD / window.least_heavy;

    /* Goes only half of the way to the aim, since partials cost more while they fade in. */
    return mean < LIGHT_LOAD ? (1 + AIMED_LOAD / MAX(mean, 0.1)) / 2 : 1;
}
