#include "engine/modulation.h"

#include <string.h>

bool modulation_is_none(const struct modulation *modulation, uint64_t frame)
{
    for (int kind = 0; kind < MOD_KINDS; kind++)
        if (modulation_has(modulation, (enum mod_kind)kind, frame))
            return false;
    return modulation->table == 0;
}

/* Its samples are NULL if the row does not have that kind. */
static struct modulator modulator(const struct modulation *modulation, enum mod_kind kind,
                                  const struct mixer *mixer, uint32_t begin)
{
    const uint64_t frame = mixer->start + begin;
    const struct ramp *depth = &modulation->depth[kind];

    if (ramp_is_off(depth, frame))
        return (struct modulator){0};
    return (struct modulator){&mixer->buses.bus[modulation->bus[kind]].channel[0][begin],
                              (float)ramp_value(depth, frame), (float)ramp_slope(depth, frame)};
}

/*
 * The crossing is placed between two samples by a straight line, and the phase starts from there,
 * so that a master whose period is no whole number of samples does not make the slave jitter.
 */
static uint32_t synchronise(uint32_t *phases, const struct segment *segment, const float *master,
                            float before)
{
    uint32_t shift = 0;

    for (uint32_t k = 0; k < segment->frames; before = master[k++]) {
        if (before < 0 && master[k] >= 0) {
            const double since = master[k] / ((double)master[k] - before);
            const uint32_t step = turns_round(segment->step + 2 * segment->curve * k);

            shift = (uint32_t)(since * step) - phases[k];
        }
        phases[k] += shift;
    }
    return shift;
}

uint32_t modulation_render(const struct modulation *modulation, const struct segment *segment,
                           uint64_t offset, uint32_t route, struct mixer *mixer)
{
    alignas(CACHE_LINE) uint32_t phases[BLOCK_FRAMES];
    alignas(CACHE_LINE) float wave[BLOCK_FRAMES];
    const struct kernel *kernel = mixer->kernel;
    const uint32_t begin = segment->begin;
    const uint32_t frames = segment->frames;
    struct modulator source;
    uint32_t moved = 0;

    kernel->trace(phases, segment);
    if ((source = modulator(modulation, MOD_FM, mixer, begin)).samples)
        moved = kernel->add_integral(phases, source, frames);
    if ((source = modulator(modulation, MOD_SYNC, mixer, begin)).samples)
        moved += synchronise(phases, segment, source.samples,
                             begin > 0 ? source.samples[-1]
                                       : mixer->buses.before[modulation->bus[MOD_SYNC]]);
    if ((source = modulator(modulation, MOD_PHASE, mixer, begin)).samples) {
        memset(phases, 0, sizeof phases);
        kernel->add_phase(phases, source, 0, frames);
    }
    kernel->add_phase(phases, modulator(modulation, MOD_PM, mixer, begin), turns_round(offset),
                      frames);
    if (modulation->table) {
        memset(wave, 0, sizeof wave);
        table_slot_read(&mixer->buses.slots[modulation->table - 1], wave, phases,
                        mixer->start + begin, frames);
    } else {
        kernel->sines(wave, phases, frames);
    }
    kernel->add_shaped(mixer_scratch(mixer, route), route_channels(route), segment, wave,
                       modulator(modulation, MOD_AM, mixer, begin));
    return moved;
}
