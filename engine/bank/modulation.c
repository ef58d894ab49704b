#include "engine/bank/modulation.h"

#include <string.h>

bool modulation_review(struct modulation *modulation, uint64_t frame)
{
    modulation->kinds = 0;
    for (int kind = 0; kind < MOD_KINDS; kind++)
        if (!ramp_is_off(&modulation->depth[kind], frame))
            modulation->kinds |= (uint8_t)(1 << kind);
    return modulation->kinds != 0 || modulation->table != 0;
}

/* Returns the row's modulator of one kind, whose `samples` are NULL if that kind is off. */
static inline struct modulator modulator(const struct modulation *modulation, enum mod_kind kind,
                                         const struct mixer *mixer, uint32_t begin)
{
    const uint64_t frame = mixer->start + begin;
    const struct ramp *depth = &modulation->depth[kind];

    if (!(modulation->kinds & 1 << kind))
        return (struct modulator){0};
    return (struct modulator){&mixer->buses.bus[modulation->bus[kind]].channel[0][begin],
                              (float)ramp_value(depth, frame), (float)ramp_slope(depth, frame)};
}

/*
 * Hard sync: restarts the phase wherever the master rises through zero, and returns the total
 * shift. The crossing is interpolated between two samples, so that a master whose period is not a
 * whole number of samples causes no jitter.
 */
static uint32_t synchronise(uint32_t *phases, const struct segment *segment, const float *master,
                            float before)
{
    uint32_t shift = 0;

    for (uint32_t k = 0; k < segment->frames; k++) {
        if (before < 0 && master[k] >= 0) {
            const double since = master[k] / ((double)master[k] - before);
            const uint32_t step = turns_round(segment->step + 2 * segment->curve * k);

            shift = (uint32_t)(since * step) - phases[k];
        }
        phases[k] += shift;
        before = master[k];
    }
    return shift;
}

/* Writes the phases without the offset and PM. Returns how far FM and sync have moved them. */
static uint32_t trace(uint32_t *phases, const struct modulation *modulation,
                      const struct segment *segment, const struct mixer *mixer)
{
    const uint32_t begin = segment->begin;
    const struct modulator fm = modulator(modulation, MOD_FM, mixer, begin);
    const struct modulator sync = modulator(modulation, MOD_SYNC, mixer, begin);
    const struct modulator external = modulator(modulation, MOD_PHASE, mixer, begin);
    uint32_t moved = 0;

    mixer->kernel->trace(phases, segment);
    if (fm.samples)
        moved = mixer->kernel->add_integral(phases, fm, segment->frames);
    if (sync.samples)
        moved += synchronise(phases, segment, sync.samples,
                             begin > 0 ? sync.samples[-1]
                                       : mixer->buses.before[modulation->bus[MOD_SYNC]]);
    if (external.samples) {
        memset(phases, 0, BLOCK_FRAMES * sizeof *phases);
        mixer->kernel->add_phase(phases, external, 0, segment->frames);
    }
    return moved;
}

uint32_t modulation_render(const struct modulation *modulation, const struct segment *segment,
                           uint64_t offset, uint32_t route, struct mixer *mixer)
{
    alignas(CACHE_LINE) uint32_t phases[BLOCK_FRAMES];
    const struct kernel *kernel = mixer->kernel;
    const bool is_traced = modulation->table || (modulation->kinds & ~(1 << MOD_AM | 1 << MOD_PM));
    const uint32_t moved = is_traced ? trace(phases, modulation, segment, mixer) : 0;
    const struct sine_modulation rest = {
        is_traced ? phases : NULL, modulator(modulation, MOD_PM, mixer, segment->begin),
        modulator(modulation, MOD_AM, mixer, segment->begin), turns_round(offset)};
    struct scratch *out = mixer_scratch(mixer, route);

    if (modulation->table) {
        alignas(CACHE_LINE) float wave[BLOCK_FRAMES] = {0};

        kernel->add_phase(phases, rest.pm, rest.offset, segment->frames);
        table_slot_read(&mixer->buses.slots[modulation->table - 1], wave, phases,
                        mixer->start + segment->begin, segment->frames);
        kernel->add_shaped(out, route_channels(route), segment, wave, rest.am);
    } else {
        kernel->add_sines(out, route_channels(route), segment, &rest);
    }
    return moved;
}
