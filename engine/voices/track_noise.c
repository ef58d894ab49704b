/*
 * The noise of tracks from Loris and from our own analysis. As in a patch, a row gets a random
 * level at each control step, which spreads it into a band whose width goes with the rate of the
 * steps.
 */
#include "engine/shared/quick_math.h"
#include "engine/voices/row_random.h"
#include "engine/voices/source_tracks.h"

/* With this many independent levels a second, 90% of the power lies within Loris's ±534 Hz. */
#define LORIS_LEVELS_A_SECOND 1300
#define LORIS_POWER 1.6F /* Loris's noise is this much stronger than the tone that it replaces */

#define MEASURED_LEVELS_A_SECOND 600
#define MEASURED_POWER 1.3F /* the peaks of a noise hold only 1 / 1.3 of its power */
#define LEVELS_PER_CYCLE                                                                           \
    0.7F /* at most, so that a low band does not spill over the octaves above */
#define MOST_HALVINGS 5

uint32_t track_noise_steps(enum track_kind kind)
{
    return kind == TRACKS_OF_LORIS   ? LORIS_LEVELS_A_SECOND
           : kind == TRACKS_MEASURED ? MEASURED_LEVELS_A_SECOND
                                     : 0;
}

/* Steps come faster than Loris's noise needs, so each level takes in a part of the one before. */
static void add_loris_noise(const struct voice *voice, uint32_t seed, uint32_t step, float across,
                            float steps_a_second)
{
    const float *noise = voice->state.tracks.row_map.rows.noise;
    const float echo = CLAMP(1.3F * (steps_a_second / LORIS_LEVELS_A_SECOND - 1), 0, 1);
    const float power = (2 + 2 * echo * echo + echo) / 3; /* of straight lines between the levels */
    const float scale = LORIS_POWER / power;
    float *levels = voice->rows.to;
    const uint32_t count = voice->partials.count;

    INDEPENDENT_ROWS
    for (uint32_t i = 0; i < count; i++) {
        const float now = random_row_level(seed, i, step);
        const float from = now + echo * random_row_level(seed, i, step - 1);
        const float to = random_row_level(seed, i, step + 1) + echo * now;
        const float fraction = CLAMP(noise[i], 0, 1);

        levels[i] *= sqrtf(1 - fraction) + sqrtf(scale * fraction) * (from + (to - from) * across);
    }
}

/* A low row takes a new level only every 2, 4 or more steps. Lines between levels keep 2/3 power.
 */
static void add_measured_noise(const struct voice *voice, uint32_t seed, uint32_t step,
                               float across, float steps_a_cycle)
{
    const float *noise = voice->state.tracks.row_map.rows.noise, *octaves = voice->rows.octaves;
    const float departure = voice->state.tracks.departure;
    const float excess = quick_log2(steps_a_cycle / LEVELS_PER_CYCLE) + 0.5F;
    float *levels = voice->rows.to;
    const uint32_t count = voice->partials.count;

    INDEPENDENT_ROWS
    for (uint32_t i = 0; i < count; i++) {
        const int32_t halvings = (int32_t)CLAMP(excess - octaves[i], 0, MOST_HALVINGS);
        const float fraction = CLAMP(noise[i] * departure, 0, 1);

        levels[i] *= sqrtf(1 - fraction) + sqrtf(1.5F * MEASURED_POWER * fraction) *
                                               random_line(seed, i, step, across, halvings);
    }
}

WIDEST_VECTORS void track_noise_add(const struct voice *voice, const struct knot *knot)
{
    const enum track_kind kind = voice->state.tracks.set->kind;
    const uint32_t frames = voice->control_step_frames;
    const uint32_t seed = random_seed(voice->seed, UINT32_MAX);
    const float cycles = (float)(step_cycles(voice->pitch[1]) * frames);

    if (kind == TRACKS_OF_LORIS)
        add_loris_noise(voice, seed, knot->step, knot->across, (float)knot->rate / (float)frames);
    else if (kind == TRACKS_MEASURED && voice->state.tracks.departure > 0)
        add_measured_noise(voice, seed, knot->step, knot->across, 1 / MAX(cycles, 1e-9F));
}
