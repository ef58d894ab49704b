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

void scalar_add_page(struct scratch *out, uint32_t channels, const struct page *page, uint32_t age,
                     uint32_t frames)
{
    for (uint32_t lane = 0; lane < page->count; lane++) {
        const uint64_t step =
            ((uint64_t)page->step[lane] << 32) + (uint64_t)(page->step_fraction[lane] * 0x1p32F);
        const uint64_t start =
            ((uint64_t)page->phase[lane] << 32) - step / 2 * (TILE_FRAMES - 1) + step * age;

        for (uint32_t k = 0; k < frames; k++) {
            const double sine = sin(turns_radians(start + step * k));

            for (uint32_t c = 0; c < channels; c++)
                out->channel[c][k] += (float)(page->level[c][lane] * sine);
        }
    }
}
