#include "engine/master.h"

#include <math.h>

/* No sum of valid rows comes near this, and it fits a float. */
#define LARGEST_SAMPLE 1e30

static void record_gains(struct master *master, const struct mixer *mixer, uint64_t frame)
{
    for (uint64_t now = master->now; now < frame; now++)
        master->gains[now - mixer->start] = ramp_value(&master->gain, now);
    master->now = frame;
}

void master_set_gain(struct master *master, const struct mixer *mixer, uint64_t frame, double gain,
                     uint64_t frames)
{
    record_gains(master, mixer, frame);
    ramp_start(&master->gain, frame, gain, frames);
}

/* Applies the gain and replaces what is not finite with silence. Returns the peak. */
static double amplify(const struct master *master, struct mixer *mixer)
{
    double peak = 0;

    for (uint32_t c = 0; c < mixer->outputs; c++) {
        for (uint32_t i = 0; i < mixer->frames; i++) {
            const double sample = mixer->sum[c][i] * master->gains[i];

            mixer->sum[c][i] = fabs(sample) < LARGEST_SAMPLE ? sample : 0;
            peak = MAX(peak, fabs(mixer->sum[c][i]));
        }
    }
    return peak;
}

static void limit_frame(struct master *master, struct mixer *mixer, uint32_t i)
{
    const double excess = (master->ceiling - 1) * master->release;

    if ((mixer->start + i) % master->hold_frames == 0) {
        master->peak[1] = master->peak[0];
        master->peak[0] = 0;
    }
    for (uint32_t c = 0; c < mixer->outputs; c++)
        master->peak[0] = MAX(master->peak[0], fabs(mixer->sum[c][i]));

    const double held = MAX(master->peak[0], master->peak[1]);
    const double released = excess > 1e-8 ? 1 + excess : 1;

    master->ceiling = MAX(held, released);
    for (uint32_t c = 0; c < mixer->outputs; c++)
        mixer->sum[c][i] /= master->ceiling;
}

void master_write(struct master *master, struct mixer *mixer, float *const *outputs,
                  uint32_t offset)
{
    record_gains(master, mixer, mixer->start + mixer->frames);

    const double peak = amplify(master, mixer);

    if (master->limiter && (peak > 1 || master->ceiling > 1))
        for (uint32_t i = 0; i < mixer->frames; i++)
            limit_frame(master, mixer, i);
    for (uint32_t c = 0; c < mixer->outputs; c++)
        for (uint32_t i = 0; i < mixer->frames; i++)
            outputs[c][offset + i] = (float)mixer->sum[c][i];
}
