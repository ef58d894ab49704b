#include "engine/mix/master.h"

#include <math.h>

/* No sum of valid rows comes near this, and it fits a float. */
#define LARGEST_SAMPLE 1e30

static void record_gains(struct master *master, const struct mixer *mixer, uint64_t frame)
{
    const struct ramp gain = master->gain;
    const size_t end = frame - mixer->start;
    size_t i = master->now - mixer->start;

    for (; i < end && mixer->start + i < gain.end; i++)
        master->gains[i] = ramp_value(&gain, mixer->start + i);
    for (; i < end; i++)
        master->gains[i] = gain.target;
    master->now = frame;
}

void master_set_gain(struct master *master, const struct mixer *mixer, uint64_t frame, double gain,
                     uint64_t frames)
{
    record_gains(master, mixer, frame);
    ramp_start(&master->gain, frame, gain, frames);
}

/* Applies the gain and replaces what is not finite with silence. Returns whether any is past 1. */
static bool amplify(const double *restrict gains, double *restrict sum, size_t frames)
{
    int64_t excess = 0;

    for (size_t i = 0; i < frames; i++) {
        const double sample = sum[i] * gains[i];

        sum[i] = fabs(sample) < LARGEST_SAMPLE ? sample : 0;
        excess |= fabs(sum[i]) > 1;
    }
    return excess > 0;
}

static void limit_frame(struct master *master, struct mixer *mixer, uint32_t i)
{
    const double excess = (master->ceiling - 1) * master->release;

    if ((mixer->start + i) % master->hold_frames == 0) {
        master->peak[1] = master->peak[0];
        master->peak[0] = 0;
    }
    for (uint32_t c = 0; c < mixer->outputs; c++)
        master->peak[0] = MAX(master->peak[0], fabs(mixer->layers[0].sum[c][i]));

    const double held = MAX(master->peak[0], master->peak[1]);
    const double released = excess > 1e-8 ? 1 + excess : 1;

    master->ceiling = MAX(held, released);
    if (master->lookahead.frames > 0)
        lookahead_cuts(&master->lookahead)[i] = 1 - 1 / master->ceiling;
    for (uint32_t c = 0; master->lookahead.frames == 0 && c < mixer->outputs; c++)
        mixer->layers[0].sum[c][i] /= master->ceiling;
}

/* The cuts are rounded, and a sample may be far past 1, so the result is clamped too. */
static void look_ahead(struct master *master, struct mixer *mixer, bool has_cuts)
{
    double *blocks[MAX_OUTPUTS];

    for (uint32_t c = 0; c < mixer->outputs; c++)
        blocks[c] = mixer->layers[0].sum[c];
    mixer->layers[0].extent = MAX(mixer->layers[0].extent, mixer->frames);
    lookahead_run(&master->lookahead, blocks, mixer->outputs, mixer->frames, has_cuts);
    for (uint32_t c = 0; master->limiter && c < mixer->outputs; c++)
        for (size_t i = 0; i < mixer->frames; i++)
            blocks[c][i] = CLAMP(blocks[c][i], -1, 1);
}

WIDEST_VECTORS void master_write(struct master *master, struct mixer *mixer, float *const *outputs,
                                 uint32_t offset)
{
    const size_t frames = mixer->frames;
    bool is_loud = master->ceiling > 1;

    record_gains(master, mixer, mixer->start + frames);
    for (uint32_t c = 0; c < mixer->outputs; c++)
        is_loud |= amplify(master->gains, mixer->layers[0].sum[c], frames);
    for (uint32_t i = 0; master->limiter && is_loud && i < frames; i++)
        limit_frame(master, mixer, i);
    if (master->lookahead.frames > 0)
        look_ahead(master, mixer, master->limiter && is_loud);
    for (uint32_t c = 0; c < mixer->outputs; c++) {
        float *out = outputs[c] + offset;

        for (size_t i = 0; i < frames; i++)
            out[i] = (float)mixer->layers[0].sum[c][i];
    }
}
