/* The vector kernel's passes for modulated rows. Included by simd.h; the formulas are in kernel.h.
 */
#pragma once

static inline void store_phases(uint32_t *to, phases x)
{
    memcpy(to, &x, sizeof x);
}

static inline floats depth_times_bus(struct modulator modulator, uint32_t frame)
{
    return load(modulator.samples + frame) *
           (modulator.depth + modulator.slope * to_floats(lane_numbers() + frame));
}

/* Whole cycles go first, since they would not fit. */
static inline phases to_phases(floats cycles)
{
    const floats fraction = cycles - to_floats((phases) __builtin_convertvector(cycles, ints));

    return (phases) __builtin_convertvector(fraction * 0x1p31F, ints) << 1;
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

void KERNEL(sines)(float *wave, const uint32_t *in, uint32_t frames)
{
    for (uint32_t k = 0; k < frames; k += LANES) {
        const phases phase = load_phases(in + k) - QUARTER_CYCLE;
        floats sine;

        cosines(&sine, &phase, 1);
        store(wave + k, sine);
    }
}

SPECIALISED void add_shaped(struct scratch *out, uint32_t channels, bool cubic,
                            struct segment segment, const float *wave, struct modulator am)
{
    for (uint32_t k = 0; k < segment.frames; k += LANES) {
        const floats shaped =
            am.samples ? load(wave + k) * (1 + depth_times_bus(am, k)) : load(wave + k);

        add_wave(out, channels, cubic, &segment, segment.begin + k, to_floats(lane_numbers() + k),
                 (floats)((ints)shaped & lanes_below(segment.frames - k)));
    }
}

void KERNEL(add_shaped)(struct scratch *out, uint32_t channels, const struct segment *segment,
                        const float *wave, struct modulator am)
{
    if (channels == 1 && !segment->cubic)
        add_shaped(out, 1, false, *segment, wave, am);
    else if (channels == 1)
        add_shaped(out, 1, true, *segment, wave, am);
    else if (!segment->cubic)
        add_shaped(out, 2, false, *segment, wave, am);
    else
        add_shaped(out, 2, true, *segment, wave, am);
}
