#include "control/synth/tick_follower.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define USUAL_JITTER 0.001   /* assumed until it can be measured */
#define LEAST_JITTER 0.00002 /* times are whole frames */
#define AGREEMENT 2.0        /* how many standard errors a fit may be off */

enum {
    TICKS_FOR_JITTER = 12,
    MOST_STRAYS = 32,
    STRAYS_OF_A_CHANGE = 3,
};

static int compare_numbers(const void *left, const void *right)
{
    const double *a = left, *b = right;

    return (*a > *b) - (*a < *b);
}

/*
 * The difference between two neighbouring intervals does not depend on the tempo, and has 6 times
 * the variance of a tick. Of normal errors, 85% are within 1.44 deviations. Going by that share
 * leaves out the few differences that a change of tempo has made.
 */
static double measure_jitter(const struct tick_follower *follower)
{
    const double *times = follower->times;
    double differences[FOLLOWED_TICKS];

    if (follower->count < TICKS_FOR_JITTER)
        return USUAL_JITTER;

    const size_t count = follower->count - 2;

    for (size_t i = 0; i < count; i++)
        differences[i] = fabs(times[i] - 2 * times[i + 1] + times[i + 2]);
    qsort(differences, count, sizeof *differences, compare_numbers);
    return fmax(differences[count * 85 / 100] / 1.44 / sqrt(6), LEAST_JITTER);
}

/* Fits a line to the newest `count` ticks, at least 2, by least squares. */
static struct pulse fit(const struct tick_follower *follower, size_t count)
{
    const double n = (double)count, middle = (n - 1) / 2, spread = n * (n * n - 1) / 12;
    double sum = 0, moment = 0;

    for (size_t i = 0; i < count; i++) {
        const double age = follower->times[0] - follower->times[i];

        sum += age;
        moment += age * ((double)i - middle);
    }

    const double period = moment / spread;

    return (struct pulse){follower->times[0] - sum / n + period * middle, period,
                          follower->jitter / sqrt(spread)};
}

/* Each fit gives a range for the time of the next tick. The ranges must all overlap. */
static struct pulse longest_fit(const struct tick_follower *follower)
{
    static const size_t lengths[] = {3, 4, 6, 8, 12, 16, 24, 32, 48, 64, FOLLOWED_TICKS};
    struct pulse best = {.time = follower->times[0]};
    double low = -INFINITY, high = INFINITY;

    for (size_t i = 0; follower->count > 1 && i < COUNT_OF(lengths); i++) {
        const size_t count = MIN(lengths[i], follower->count);
        const struct pulse pulse = fit(follower, count);
        const double n = (double)count;
        const double margin = AGREEMENT * follower->jitter * sqrt((4 * n + 2) / (n * (n - 1)));

        low = fmax(low, pulse.time + pulse.period - margin);
        high = fmin(high, pulse.time + pulse.period + margin);
        if (low > high)
            break;
        best = pulse;
    }
    return best;
}

static double tolerance(const struct tick_follower *follower)
{
    return 4 * follower->jitter + 0.0005;
}

bool tick_follower_expects(const struct tick_follower *follower, double time)
{
    return fabs(time - follower->pulse.time - follower->pulse.period) <= tolerance(follower);
}

void tick_follower_take(struct tick_follower *follower, double time)
{
    struct pulse *pulse = &follower->pulse;
    double *times = follower->times;
    const bool fits = follower->count < TICKS_FOR_JITTER || tick_follower_expects(follower, time);

    /* Ticks that were held up on their way come in a burst, each less late than the last. */
    const bool catches_up =
        time > pulse->time + pulse->period && time - times[0] < pulse->period - tolerance(follower);

    memmove(times + 1, times, (FOLLOWED_TICKS - 1) * sizeof *times);
    times[0] = time;
    follower->count = MIN(follower->count + 1, (size_t)FOLLOWED_TICKS);
    pulse->time += pulse->period;
    if (!fits && ++follower->strays < (catches_up ? MOST_STRAYS : STRAYS_OF_A_CHANGE))
        return;
    for (size_t i = 1; fits && i <= follower->strays; i++)
        times[i] = pulse->time - (double)i * pulse->period;
    follower->strays = 0;
    follower->jitter = measure_jitter(follower);
    *pulse = longest_fit(follower);
}
