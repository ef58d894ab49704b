/* The reference kernel: the formulas of kernel.h, sample by sample, in double precision. */
#include "engine/kernels/variants.h"

#include <math.h>

static double segment_level(const struct segment *segment, uint32_t channel, double k)
{
    const float *level = segment->level[channel];
    const double bend = segment->cubic ? level[2] + level[3] * k : 0;

    return level[0] + (level[1] + bend * k) * k;
}

void scalar_add_segments(struct scratch *out, uint32_t channels, const struct segment *segments,
                         uint32_t count)
{
    for (const struct segment *segment = segments; segment < segments + count; segment++) {
        for (uint64_t k = 0; k < segment->frames; k++) {
            const uint64_t phase = segment->phase + segment->step * k + segment->curve * k * k;
            const double sine = sin(turns_radians(phase));

            for (uint32_t c = 0; c < channels; c++)
                out->channel[c][segment->begin + k] +=
                    (float)(segment_level(segment, c, (double)k) * sine);
        }
    }
}

static double depth_times_bus(struct modulator modulator, uint32_t k)
{
    return modulator.samples
               ? modulator.samples[k] * (modulator.depth + (double)modulator.slope * k)
               : 0;
}

static uint32_t to_phase(double cycles)
{
    return (uint32_t)llround(cycles * 0x1p32);
}

static uint32_t own_phase(const struct segment *segment, uint64_t k)
{
    return turns_round(segment->phase + segment->step * k + segment->curve * k * k);
}

void scalar_trace(uint32_t *phases, const struct segment *segment)
{
    for (uint32_t k = 0; k < segment->frames; k++)
        phases[k] = own_phase(segment, k);
}

uint32_t scalar_add_integral(uint32_t *phases, struct modulator modulator, uint32_t frames)
{
    uint32_t total = 0;

    for (uint32_t k = 0; k < frames; k++) {
        phases[k] += total;
        total += to_phase(depth_times_bus(modulator, k));
    }
    return total;
}

void scalar_add_phase(uint32_t *phases, struct modulator modulator, uint32_t offset,
                      uint32_t frames)
{
    for (uint32_t k = 0; k < frames; k++)
        phases[k] += offset + to_phase(depth_times_bus(modulator, k));
}

void scalar_add_shaped(struct scratch *out, uint32_t channels, const struct segment *segment,
                       const float *wave, struct modulator am)
{
    for (uint32_t c = 0; c < channels; c++)
        for (uint32_t k = 0; k < segment->frames; k++)
            out->channel[c][segment->begin + k] +=
                (float)(segment_level(segment, c, k) * wave[k] * (1 + depth_times_bus(am, k)));
}

void scalar_add_sines(struct scratch *out, uint32_t channels, const struct segment *segment,
                      const struct sine_modulation *modulation)
{
    float wave[BLOCK_FRAMES];

    for (uint32_t k = 0; k < segment->frames; k++) {
        const uint32_t phase =
            (modulation->phases ? modulation->phases[k] : own_phase(segment, k)) +
            modulation->offset + to_phase(depth_times_bus(modulation->pm, k));

        wave[k] = (float)sin(turns_radians((uint64_t)phase << 32));
    }
    scalar_add_shaped(out, channels, segment, wave, modulation->am);
}
