#include "control/analysis/pre_echo.h"

#include <math.h>
#include <stdlib.h>

#include "control/analysis/replay.h"

#define KEPT_SECONDS 0.07 /* on each side of the attack */
#define BLOCK_SECONDS 0.002
#define ATTACK_SECONDS 0.03
#define HARMLESS 1e-7 /* of the attack's energy: a block may have this much too much */
#define BEGUN                                                                                      \
    4 /* times the attack's mean power: the first such sample ends what comes before it            \
       */
#define LEAST_GAIN 0.25

/* Both arrays run from KEPT_SECONDS before the attack. */
struct comparison {
    const float *sound, *played;
    int64_t first;      /* the sample at which they start */
    int64_t block, end; /* samples in a block, and the sample at which the attack has begun */
    double harmless;
};

static int64_t kept_samples(double rate)
{
    return (int64_t)(KEPT_SECONDS * rate);
}

void pre_echo_keep_sound(struct moment *attack, const struct signal *sound, double rate)
{
    const int64_t kept = kept_samples(rate);

    attack->surroundings = allocate(2 * (size_t)kept, sizeof(float));
    excerpt_copy(&(struct excerpt){sound, 1, .to = INT64_MAX}, 0, attack->centre - kept, 2 * kept,
                 attack->surroundings);
}

static double energy_of(const float *samples, int64_t count)
{
    double sum = 0;

    for (int64_t n = 0; n < count; n++)
        sum += (double)samples[n] * samples[n];
    return sum;
}

/* Returns the gain that no block which is centred between two samples needs to exceed. */
static float gain_between(const struct comparison *comparison, int64_t from, int64_t to)
{
    const int64_t block = comparison->block;
    double gain = 1;

    for (int64_t centre = from; centre <= MIN(to, comparison->end - block / 2);
         centre += block / 4 + 1) {
        const int64_t at = centre - block / 2 - comparison->first;
        const double allowed = energy_of(comparison->sound + at, block) + comparison->harmless;

        gain = MIN(gain, allowed / (energy_of(comparison->played + at, block) + 1e-30));
    }
    return (float)MAX(sqrt(gain), LEAST_GAIN);
}

static struct comparison compare(const struct moment *attack, const float *played, double rate)
{
    const int64_t kept = kept_samples(rate), length = (int64_t)(ATTACK_SECONDS * rate);
    const int64_t block = (int64_t)(BLOCK_SECONDS * rate);
    const float *onset = attack->surroundings + kept;
    const double energy = energy_of(onset, length);
    int64_t delay = 0;

    while (delay < (int64_t)(PRE_ECHO_AFTER * rate) &&
           energy_of(onset + delay, 1) < BEGUN * energy / (double)length)
        delay++;
    return (struct comparison){attack->surroundings,   played,
                               attack->centre - kept,  block,
                               attack->centre + delay, HARMLESS * energy};
}

void pre_echo_limit(struct moment *moments, size_t count, size_t attack, double rate)
{
    const int64_t kept = kept_samples(rate), start = moments[attack].centre - kept;
    float *played = allocate(2 * (size_t)kept, sizeof *played);
    size_t first = attack, last = attack;

    while (first > 0 && moments[first].frame.time > moments[attack].frame.time - PRE_ECHO_BEFORE)
        first--;
    while (last + 1 < count &&
           moments[last].frame.time < moments[attack].frame.time + PRE_ECHO_AFTER)
        last++;
    for (size_t m = first; m < last; m++)
        replay_subtract(played + (moments[m].centre - start), &moments[m], &moments[m + 1]);

    const struct comparison comparison = compare(&moments[attack], played, rate);

    /* No block takes in the crossfade, where turning down one side would not mend the other. */
    for (size_t m = first + 1; m < last; m++) {
        struct frame *frame = &moments[m].frame;
        const int64_t earliest = m < attack ? 0 : moments[attack].centre + comparison.block / 2;
        const int64_t latest =
            m < attack ? moments[attack - 1].centre - comparison.block / 2 : INT64_MAX;
        const float gain = gain_between(&comparison, MAX(moments[m - 1].centre, earliest),
                                        MIN(moments[m + 1].centre, latest));

        for (size_t i = 0; i < frame->count; i++)
            frame->rows[i].amp *= gain;
    }
    free(played);
}
