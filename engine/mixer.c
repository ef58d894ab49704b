#include "engine/mixer.h"

#include <string.h>

void mixer_begin(struct mixer *mixer, uint64_t start, uint32_t frames)
{
    mixer->start = start;
    mixer->frames = frames;
    memset(mixer->sum, 0, mixer->outputs * sizeof mixer->sum[0]);
}

/* The whole length every time: a constant count vectorises, and the excess is never read. */
static void accumulate(double *restrict sum, const float *restrict channel)
{
    for (size_t i = 0; i < BLOCK_FRAMES; i++)
        sum[i] += channel[i];
}

static void collect(struct mixer *mixer, uint32_t route, struct scratch *scratch)
{
    const uint32_t output = route / SPREADS;
    const uint32_t channels = route_channels(route);

    accumulate(mixer->sum[output], scratch->channel[0]);
    if (route % SPREADS != SPREAD_ONE)
        accumulate(mixer->sum[output + 1], scratch->channel[channels - 1]);
    memset(scratch->channel, 0, channels * sizeof scratch->channel[0]);
}

void mixer_add_page(struct mixer *mixer, uint32_t route, const struct page *page, uint32_t age)
{
    mixer->kernel->add_page(&mixer->scratch, route_channels(route), page, age, mixer->frames);
    collect(mixer, route, &mixer->scratch);
}

void mixer_flush(struct mixer *mixer, uint32_t route)
{
    struct segment_batch *batch = &mixer->waiting[route];

    mixer->kernel->add_segments(&mixer->scratch, route_channels(route), batch->segments,
                                batch->count);
    batch->count = 0;
    collect(mixer, route, &mixer->scratch);
}

struct scratch *mixer_scratch(struct mixer *mixer, uint32_t route)
{
    if (route / SPREADS >= FIRST_BUS_OUTPUT)
        return &mixer->buses.bus[route / SPREADS - FIRST_BUS_OUTPUT];

    struct segment_batch *batch = &mixer->waiting[route];

    if (++batch->shaped_count % SEGMENT_BATCH == 0)
        collect(mixer, route, &batch->shaped);
    return &batch->shaped;
}

void mixer_finish(struct mixer *mixer)
{
    for (uint32_t route = 0; route < mixer->outputs * SPREADS; route++) {
        struct segment_batch *batch = &mixer->waiting[route];

        if (batch->count > 0)
            mixer_flush(mixer, route);
        if (batch->shaped_count > 0)
            collect(mixer, route, &batch->shaped);
        batch->shaped_count = 0;
    }
}
