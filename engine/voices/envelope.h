/* The curves that the envelopes of a voice and of its partials follow. Any thread. */
#pragma once

#include "engine/shared/quick_math.h"

#define SIXTY_DB 9.96578428F /* in octaves: decay and release times are for this much */
#define RELEASE_FLOOR 1e-3F  /* -60 dB, which is subtracted so that a release reaches zero */
#define SHORTEST_SECONDS 0.0005F

/* Takes an attack and a decay `seconds` further. The decay starts when the attack is over. */
static inline void advance_envelope(float *attack_level, float *decay_level, float seconds,
                                    float attack, float decay)
{
    attack = at_least(attack, SHORTEST_SECONDS);

    const float decaying = at_least(seconds - (1 - *attack_level) * attack, 0);

    *attack_level = within_unit(*attack_level + seconds / attack);
    *decay_level *= quick_exp2(-SIXTY_DB * decaying / at_least(decay, SHORTEST_SECONDS));
}

static inline float release_level(float since, float release)
{
    const float level = quick_exp2(-SIXTY_DB * since / at_least(release, SHORTEST_SECONDS));

    return at_least((level - RELEASE_FLOOR) / (1 - RELEASE_FLOOR), 0);
}
