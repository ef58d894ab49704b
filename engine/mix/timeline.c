#include "engine/mix/timeline.h"

#include <string.h>

WIDEST_VECTORS void timeline_add(struct timeline *timeline, uint32_t output, uint32_t offset,
                                 const float *samples, uint32_t frames, double gain)
{
    double *sum = &timeline->sum[output][offset];

    for (size_t i = 0; i < frames; i++)
        sum[i] += gain * samples[i];
    timeline->extent = MAX(timeline->extent, offset + frames);
}

WIDEST_VECTORS void timeline_add_voices(struct timeline *timeline, uint32_t output, uint32_t offset,
                                        const float *samples, uint32_t frames, double gain,
                                        float send, float slope)
{
    double *sent = &timeline->sum[timeline_sums(timeline->outputs) - 1][offset];

    timeline_add(timeline, timeline->outputs + output, offset, samples, frames, gain);
    timeline->has_voices = true;
    if (send == 0 && slope == 0)
        return;
    for (int32_t i = 0; i < (int32_t)frames; i++)
        sent[i] += gain * samples[i] * (send + slope * (float)i);
    timeline->has_sends = true;
}

static uint32_t sums_in_use(const struct timeline *timeline)
{
    return timeline->outputs * (1U + timeline->has_voices) + timeline->has_sends;
}

WIDEST_VECTORS void timeline_add_product(struct timeline *timeline, const struct timeline *other,
                                         const float *signal, uint32_t frames)
{
    for (uint32_t output = 0; output < timeline->outputs; output++)
        for (size_t i = 0; i < frames; i++)
            timeline->sum[output][i] += other->sum[output][i] * signal[i];
    timeline->extent = MAX(timeline->extent, frames);
}

WIDEST_VECTORS void timeline_merge(struct timeline *timeline, struct timeline *other)
{
    for (uint32_t output = 0; output < sums_in_use(other); output++)
        for (size_t i = 0; i < other->extent; i++)
            timeline->sum[output][i] += other->sum[output][i];
    timeline->extent = MAX(timeline->extent, other->extent);
    timeline->has_voices |= other->has_voices;
    timeline->has_sends |= other->has_sends;
    timeline_truncate(other, 0);
}

void timeline_advance(struct timeline *timeline, uint64_t frames)
{
    const uint32_t kept = frames < timeline->extent ? timeline->extent - (uint32_t)frames : 0;

    for (uint32_t output = 0; kept > 0 && output < sums_in_use(timeline); output++)
        memmove(timeline->sum[output], &timeline->sum[output][frames], kept * sizeof(double));
    timeline_truncate(timeline, kept);
}

void timeline_fade_bank(struct timeline *timeline, uint32_t offset, uint32_t frames)
{
    for (uint32_t output = 0; output < timeline->outputs; output++) {
        const double *voices = timeline->sum[timeline->outputs + output];
        double *sum = timeline->sum[output];

        for (uint32_t i = offset; i < timeline->extent; i++) {
            const double gain = i - offset < frames ? 1 - (double)(i - offset) / frames : 0;

            sum[i] = voices[i] + (sum[i] - voices[i]) * gain;
        }
    }
}

void timeline_truncate(struct timeline *timeline, uint32_t frame)
{
    if (frame >= timeline->extent)
        return;
    for (uint32_t output = 0; output < sums_in_use(timeline); output++)
        memset(&timeline->sum[output][frame], 0, (timeline->extent - frame) * sizeof(double));
    timeline->extent = frame;
    timeline->has_voices &= frame > 0;
    timeline->has_sends &= frame > 0;
}
