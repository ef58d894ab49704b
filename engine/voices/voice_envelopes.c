/* The envelope of each of a voice's partials. */
#include "engine/voices/envelope.h"
#include "engine/voices/knot.h"

/* Works the envelopes out from the start of the note, for partials that may have come since. */
static void restart_envelopes(const struct voice *voice, float age, float held)
{
    const float attack = voice->values[VOICE_ATTACK];
    const float decay = voice->values[VOICE_DECAY];
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    INDEPENDENT_ROWS
    for (size_t i = 0; i < count; i++) {
        float attack_level = 0, decay_level = 1;

        advance_envelope(&attack_level, &decay_level, age, attack * rows.attack_scale[i],
                         decay / rows.decay_speed[i]);
        rows.attack_level[i] =
            within_unit(held / at_least(attack * rows.attack_scale[i], SHORTEST_SECONDS));
        rows.decay_level[i] = decay_level;
    }
}

/* Advances each partial's envelope by `seconds`. `age` is the note's age after that. */
static void apply_envelopes(const struct voice *voice, float seconds, float age, float gain)
{
    const float *delays = voice->partials.delay;
    const float *attacks = voice->partials.attack;
    const float *decays = voice->partials.decay;
    const float *sustains = voice->partials.sustain;
    const float attack = voice->values[VOICE_ATTACK];
    const float decay = voice->values[VOICE_DECAY];
    const float sustain = voice->values[VOICE_SUSTAIN];
    const float rising = voice_is_rising(voice) ? 1 : 0;
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    INDEPENDENT_ROWS
    for (size_t i = 0; i < count; i++) {
        const float begun = at_least(age - delays[i], 0);
        const float ruled_attack = attack * rows.attack_scale[i];
        const float ruled_decay = decay / rows.decay_speed[i];
        float attack_level = rows.attack_level[i];

        advance_envelope(&attack_level, &rows.decay_level[i], begun < seconds ? begun : seconds,
                         attacks[i] < 0 ? ruled_attack : attacks[i],
                         decays[i] < 0 ? ruled_decay : decays[i]);
        rows.attack_level[i] = mix(rows.attack_level[i], attack_level, rising);
        rows.to[i] = gain * rows.gain[i] * rows.attack_level[i] *
                     mix(sustains[i] < 0 ? sustain : sustains[i], 1, rows.decay_level[i]);
    }
}

static void apply_release(const struct voice *voice, float since)
{
    const float *releases = voice->partials.release;
    const float release = voice->release_seconds;
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    for (size_t i = 0; i < count; i++) {
        const float ruled = release / rows.decay_speed[i];

        rows.to[i] *= release_level(since, releases[i] < 0 ? ruled : releases[i]);
    }
}

WIDEST_VECTORS void voice_apply_envelopes(const struct voice *voice, const struct knot *knot)
{
    float seconds = knot->seconds;

    if (voice->partials.come_and_go) {
        restart_envelopes(voice, knot->age, knot->age - knot->since_release);
        seconds = 0;
    }
    apply_envelopes(voice, seconds, knot->age, voice->next_knot < voice->end ? knot->gain : 0);
    if (voice->source->weigh)
        voice->source->weigh(voice, knot);
    if (voice->released != NEVER)
        apply_release(voice, knot->since_release);
}
