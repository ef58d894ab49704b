/* The part of simd.h that renders modulated rows. kernel.h has the formulas. Audio thread. */
#pragma once

static inline void store_phases(uint32_t *to, phases x)
{
    memcpy(to, &x, sizeof x);
}

#define FOUR(n) (n), (n) + 1, (n) + 2, (n) + 3
#define SIXTEEN(n) FOUR(n), FOUR((n) + 4), FOUR((n) + 8), FOUR((n) + 12)
alignas(CACHE_LINE) static const
    float frame_table[BLOCK_FRAMES] = {SIXTEEN(0),  SIXTEEN(16), SIXTEEN(32), SIXTEEN(48),
                                       SIXTEEN(64), SIXTEEN(80), SIXTEEN(96), SIXTEEN(112)};

/* Counts up from `first`. A table is quicker than a conversion, which later steps would wait for.
 */
static inline floats frame_numbers(uint32_t first)
{
    return load(frame_table + first);
}

static inline floats depth_times_bus(struct modulator modulator, uint32_t frame)
{
    return load(modulator.samples + frame) *
           (modulator.depth + modulator.slope * frame_numbers(frame));
}

/*
 * Drops the whole cycles first, which would overflow. Adding 1.5 * 2^23 rounds to a whole number.
 */
static inline phases to_phases(floats cycles)
{
    const floats whole = (cycles + 0x1.8p23F) - 0x1.8p23F;

    return (phases) __builtin_convertvector((cycles - whole) * 0x1p31F, ints) << 1;
}

void KERNEL(trace)(uint32_t *out, const struct segment *segment)
{
    struct walk walk = walk_start(segment, 0);

    for (uint32_t k = 0; k < segment->frames; k += LANES)
        store_phases(out + k, walk_next(&walk));
}

uint32_t KERNEL(add_integral)(uint32_t *out, struct modulator modulator, uint32_t frames)
{
    uint32_t total = 0;

    for (uint32_t k = 0; k < frames; k += LANES) {
        const phases steps =
            to_phases(depth_times_bus(modulator, k)) & (phases)lanes_below(frames - k);
        const phases sums = running_sum(steps);

        store_phases(out + k, load_phases(out + k) + (sums - steps) + total);
        total += sums[LANES - 1];
    }
    return total;
}

void KERNEL(add_phase)(uint32_t *out, struct modulator modulator, uint32_t offset, uint32_t frames)
{
    for (uint32_t k = 0; k < frames; k += LANES) {
        const phases phase = load_phases(out + k) + offset;

        store_phases(out + k,
                     modulator.samples ? phase + to_phases(depth_times_bus(modulator, k)) : phase);
    }
}

/* Adds one vector of a wave, `k` frames into the segment. */
SPECIALISED void add_shaped(struct scratch *out, uint32_t channels, bool cubic,
                            const struct segment *segment, uint32_t k, floats wave,
                            struct modulator am)
{
    if (am.samples)
        wave *= 1 + depth_times_bus(am, k);
    if (k + LANES > segment->frames)
        wave = (floats)((ints)wave & lanes_below(segment->frames - k));
    add_wave(out, channels, cubic, segment, segment->begin + k, frame_numbers(k), wave);
}

void KERNEL(add_shaped)(struct scratch *out, uint32_t channels, const struct segment *segment,
                        const float *wave, struct modulator am)
{
    for (uint32_t k = 0; k < segment->frames; k += LANES)
        add_shaped(out, channels, segment->cubic, segment, k, load(wave + k), am);
}

SPECIALISED void add_sine_vectors(struct scratch *out, uint32_t channels, bool cubic,
                                  const struct segment *segment, struct sine_modulation modulation,
                                  struct walk *walk, uint32_t k, uint32_t count)
{
    phases next[ABREAST];
    floats waves[ABREAST];

    UNROLLED
    for (uint32_t i = 0; i < count; i++) {
        next[i] = modulation.phases ? load_phases(modulation.phases + k + i * LANES) +
                                          (modulation.offset - QUARTER_CYCLE)
                                    : walk_next(walk);
        if (modulation.pm.samples)
            next[i] += to_phases(depth_times_bus(modulation.pm, k + i * LANES));
    }
    cosines(waves, next, count);
    UNROLLED
    for (uint32_t i = 0; i < count; i++)
        add_shaped(out, channels, cubic, segment, k + i * LANES, waves[i], modulation.am);
}

SPECIALISED void add_sines(struct scratch *out, uint32_t channels, bool cubic,
                           const struct segment *segment, struct sine_modulation modulation)
{
    struct walk walk = walk_start(segment, modulation.offset - QUARTER_CYCLE);
    uint32_t k = 0;

    for (; k + ABREAST * LANES <= segment->frames; k += ABREAST * LANES)
        add_sine_vectors(out, channels, cubic, segment, modulation, &walk, k, ABREAST);
    for (; k < segment->frames; k += LANES)
        add_sine_vectors(out, channels, cubic, segment, modulation, &walk, k, 1);
}

void KERNEL(add_sines)(struct scratch *restrict out, uint32_t channels,
                       const struct segment *segment, const struct sine_modulation *modulation)
{
    if (segment->cubic)
        add_sines(out, channels, true, segment, *modulation);
    else if (channels == 1)
        add_sines(out, 1, false, segment, *modulation);
    else
        add_sines(out, 2, false, segment, *modulation);
}
