#include "engine/setup/mix_setup.h"

#include <math.h>

#define RELEASE_SECONDS 0.05
#define KAISER_BETA 5.0 /* its main lobe ends just below twice the reciprocal of the look-ahead */
#define REVERB_CROSSOVER_HZ 6000.0
#define SLOWEST_TURN_HZ 0.13
#define REVERB_CHANGE_SECONDS 0.04

static double bessel_i0(double x)
{
    double sum = 1, term = 1;

    for (int k = 1; k < 24; k++) {
        term *= x * x / (4.0 * k * k);
        sum += term;
    }
    return sum;
}

static void lookahead_init(struct lookahead *lookahead, struct arena *arena,
                           const struct engine_config *config)
{
    const uint32_t frames = config->lookahead_frames;
    double sum = 0;

    *lookahead = (struct lookahead){
        frames,
        arena_alloc(arena, frames + 1, sizeof(double)),
        arena_alloc(arena, frames + BLOCK_FRAMES, sizeof(double)),
        arena_alloc(arena, config->outputs, (frames + BLOCK_FRAMES) * sizeof(double)),
        frames,
        frames};
    for (uint32_t tap = 0; lookahead->weights && tap <= frames; tap++) {
        const double x = 2.0 * tap / frames - 1;

        lookahead->weights[tap] = bessel_i0(KAISER_BETA * sqrt(1 - x * x));
        sum += lookahead->weights[tap];
    }
    for (uint32_t tap = 0; lookahead->weights && tap <= frames; tap++)
        lookahead->weights[tap] /= sum;
}

void master_init(struct master *master, struct arena *arena, const struct engine_config *config)
{
    master->gain.target = 1;
    master->ceiling = 1;
    master->hold_frames = config->design.rate / 40;
    master->release = exp(-1 / (RELEASE_SECONDS * config->design.rate));
    if (config->lookahead_frames > 0)
        lookahead_init(&master->lookahead, arena, config);
}

void reverb_init(struct reverb *reverb, struct arena *arena, const struct engine_config *config)
{
    static const double allpass_seconds[REVERB_ALLPASSES] = {0.0017, 0.0031, 0.0053, 0.0089};
    const double rate = config->design.rate;
    const double tangent = tan(M_PI * fmin(REVERB_CROSSOVER_HZ / rate, 0.4));

    *reverb = (struct reverb){
        .ring_frames = 1,
        .crossover = (float)(tangent / (1 + tangent)),
        .change_frames = (uint32_t)(REVERB_CHANGE_SECONDS * rate),
        .fade.target = 1,
    };
    while (reverb->ring_frames < REVERB_LONGEST_DELAY_SECONDS * rate)
        reverb->ring_frames *= 2;
    reverb->quiet_frames = reverb->ring_frames;
    reverb->rings =
        arena_alloc(arena, REVERB_LINES + REVERB_ALLPASSES, reverb->ring_frames * sizeof(float));
    for (int i = 0; i < REVERB_LINES / 2; i++) {
        const double angle = TAU * SLOWEST_TURN_HZ * pow(-1.23, i) / rate;

        reverb->turns[0][i] = 1;
        reverb->turn_steps[0][i] = cos(angle);
        reverb->turn_steps[1][i] = sin(angle);
    }
    for (size_t i = 0; i < REVERB_ALLPASSES; i++)
        reverb->allpass_frames[i] = (uint32_t)(allpass_seconds[i] * rate) | 1;
}
