/* The last steps to a voice's levels at a knot: the band limit, the governor's floor and noise. */
#include "engine/voices/envelope.h"
#include "engine/voices/knot.h"
#include "engine/voices/row_random.h"

#define INAUDIBLE 1e-7F
#define BAND_EDGE 0.04F /* partials fade out over this top fraction of the band */

/* Fades partials near half the sample rate, at the highest pitch of the nearby control steps. */
static void apply_band_limit(const struct voice *voice)
{
    const uint128 highest = MAX(voice->pitch[0], MAX(voice->pitch[1], voice->pitch[2]));
    const double cycles = step_cycles(highest) * (double)voice->detune[voice->copies - 1] * 0x1p-32;
    const float limit = -quick_log2(at_least(2 * (float)cycles, 1e-20F)) - 1e-5F;
    const float per_octave = -1 / quick_log2(1 - BAND_EDGE);
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    for (size_t i = 0; i < count; i++) {
        const float level = rows.to[i] * within_unit((limit - rows.octaves[i]) * per_octave);

        rows.to[i] = fabsf(level) < INAUDIBLE ? 0 : level;
    }
}

static void apply_floor(struct voice *voice, uint32_t floor)
{
    const struct voice_rows rows = voice->rows;
    const uint32_t count = voice->partials.count;
    const uint32_t first = (uint32_t)((uintptr_t)rows.rank / CACHE_LINE); /* differs among voices */
    uint32_t shed = 0;

    for (uint32_t i = 0; i < count; i++) {
        const uint32_t rank = rank_of(rows.to[i], first + i);

        rows.rank[i] = rank;
        rows.to[i] = rank < floor ? 0 : rows.to[i];
        shed += (rank != 0) & (rank < floor);
    }
    voice->shed = shed * voice->copies;
}

/*
 * Moves a fraction of each partial's energy into a band of noise around it, by giving it a random
 * level at every control step. Straight lines between such levels have 2/3 of their variance.
 */
static void apply_noise(const struct voice *voice, const struct knot *knot)
{
    const float *values = voice->values;
    const float *own = voice->partials.noise;
    const float burst = values[VOICE_NOISE_BURST];
    const float amount =
        values[VOICE_NOISE] +
        (burst > 0 ? burst * release_level(knot->age, values[VOICE_NOISE_DECAY]) : 0);
    const float tilt = 2 * values[VOICE_NOISE_TILT] / DB_PER_OCTAVE;
    const float across = knot->across;
    const uint32_t seeds[] = {random_seed(voice->seed, knot->step),
                              random_seed(voice->seed, knot->step + 1)};
    const struct voice_rows rows = voice->rows;
    const uint32_t count = voice->partials.count;
    int32_t is_noisy = amount > 0;

    for (uint32_t i = 0; i < count; i++)
        is_noisy |= own[i] > 0;
    if (!is_noisy)
        return;
    INDEPENDENT_ROWS
    for (uint32_t i = 0; i < count; i++) {
        const float fraction = within_unit(own[i] + amount * quick_exp2(tilt * rows.octaves[i]));
        const float noise = mix(random_level(seeds[0] + i), random_level(seeds[1] + i), across);

        rows.to[i] *= sqrtf(1 - fraction) + sqrtf(1.5F * fraction) * noise;
    }
}

static void survey_rows(struct voice *voice)
{
    const struct voice_rows rows = voice->rows;
    const uint32_t count = voice->partials.count;
    uint32_t audible = 0, reach = 0;

    for (uint32_t i = 0; i < count; i++) {
        const uint32_t sounds = (rows.from[i] != 0) | (rows.to[i] != 0);

        audible += sounds;
        reach = MAX(reach, (i + 1) & -sounds);
    }
    voice->audible = audible * voice->copies;
    voice->reach = reach;
}

WIDEST_VECTORS void voice_finish_levels(struct voice *voice, const struct knot *knot)
{
    apply_band_limit(voice);
    apply_floor(voice, knot->context->floor);
    apply_noise(voice, knot);
    if (voice->source->finish)
        voice->source->finish(voice, knot);
    survey_rows(voice);
}
