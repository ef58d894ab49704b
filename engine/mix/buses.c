#include "engine/mix/buses.h"

#include <math.h>
#include <string.h>

/*
 * Even at the deepest modulation, a sample of this size gives a count of cycles that fits 32 bits.
 */
#define LARGEST_BUS_SAMPLE 1e4F

void buses_begin(struct buses *buses, uint64_t start, uint32_t frames)
{
    if (buses->start == start && buses->now > start)
        return;

    const bool follows = buses->now == start && buses->start < start;

    for (size_t b = 0; b < BUSES; b++) {
        float *samples = buses->bus[b].channel[0];

        if (buses->start != start)
            buses->before[b] = follows ? samples[start - buses->start - 1] : 0;
        memset(samples, 0, sizeof buses->bus[b].channel[0]);
        for (uint32_t i = 0; buses->inputs[b] && i < frames; i++)
            samples[i] = isfinite(buses->inputs[b][i]) ? buses->inputs[b][i] : 0;
    }
    buses->start = buses->now = start;
}

void buses_seal(struct buses *buses, uint32_t bus, uint64_t frame)
{
    float *samples = buses->bus[bus].channel[0];

    for (uint64_t i = buses->now - buses->start; i < frame - buses->start; i++)
        if (!(fabsf(samples[i]) <= LARGEST_BUS_SAMPLE))
            samples[i] = copysignf(LARGEST_BUS_SAMPLE, samples[i]);
}

static float table_read(const struct table *table, uint32_t phase)
{
    const uint64_t position = (uint64_t)phase * table->length;
    const float *pair = &table->samples[position >> 32];

    return pair[0] + (pair[1] - pair[0]) * ((float)(uint32_t)position * 0x1p-32F);
}

void table_slot_read(const struct table_slot *slot, float *wave, const uint32_t *phases,
                     uint64_t frame, uint32_t frames)
{
    for (uint32_t k = 0; k < frames; k++)
        wave[k] = table_read(slot->table, phases[k]);
    for (uint32_t k = 0; k < frames && frame + k < slot->fraction.end; k++) {
        const float former = table_read(slot->former, phases[k]);

        wave[k] = former + (wave[k] - former) * (float)ramp_value(&slot->fraction, frame + k);
    }
}
