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
    for (uint32_t output = 0; output < timeline->outputs; output++)
        for (size_t i = 0; i < other->extent; i++)
            timeline->sum[output][i] += other->sum[output][i];
    timeline->extent = MAX(timeline->extent, other->extent);
    timeline_truncate(other, 0);
}

void timeline_advance(struct timeline *timeline, uint64_t frames)
{
    const uint32_t kept = frames < timeline->extent ? timeline->extent - (uint32_t)frames : 0;

    for (uint32_t output = 0; kept > 0 && output < timeline->outputs; output++)
        memmove(timeline->sum[output], &timeline->sum[output][frames], kept * sizeof(double));
    timeline_truncate(timeline, kept);
}

void timeline_truncate(struct timeline *timeline, uint32_t frame)
{
    if (frame >= timeline->extent)
        return;
    for (uint32_t output = 0; output < timeline->outputs; output++)
        memset(&timeline->sum[output][frame], 0, (timeline->extent - frame) * sizeof(double));
    timeline->extent = frame;
}
