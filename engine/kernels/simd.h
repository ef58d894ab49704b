/*
 * The vector kernel, written once in the compiler's vector notation. A file per instruction set
 * defines LANES and KERNEL(function), includes this, and supplies the few operations that the
 * notation lacks. The mathematics is in kernel.h and band_fft.h. Audio thread.
 */
#pragma once

#include "engine/kernels/variants.h"

#include <string.h>

typedef float floats __attribute__((vector_size(4 * LANES)));
typedef int32_t ints __attribute__((vector_size(4 * LANES)));
typedef uint32_t phases __attribute__((vector_size(4 * LANES))); /* 2^32 a cycle */

#define ABREAST 4
#define QUARTER_CYCLE (UINT32_C(1) << 30)

static inline phases absolute(phases x);    /* takes the lanes as signed numbers */
static inline phases running_sum(phases x); /* adds to each lane all those before it */

static inline floats load(const float *from)
{
    floats x;
    memcpy(&x, from, sizeof x);
    return x;
}

static inline phases load_phases(const uint32_t *from)
{
    phases x;
    memcpy(&x, from, sizeof x);
    return x;
}

static inline void store(float *to, floats x)
{
    memcpy(to, &x, sizeof x);
}

static const uint32_t lane_table[MAX_LANES] = {0, 1, 2,  3,  4,  5,  6,  7,
                                               8, 9, 10, 11, 12, 13, 14, 15};

static inline phases lane_numbers(void)
{
    return load_phases(lane_table);
}

static inline ints lanes_below(uint32_t count)
{
    return (ints)lane_numbers() < (int32_t)count;
}

static inline floats to_floats(phases x)
{
    return __builtin_convertvector((ints)x, floats);
}

/*
 * cos p = sin(pi/2 - |p|), and on that range a polynomial is within 1e-8 of the sine. Each step of
 * the polynomial waits for the one before, so up to ABREAST vectors go through it side by side.
 */
SPECIALISED void cosines(floats *out, const phases *p, uint32_t count)
{
    const float terms[] = {-0.00467107957F, 0.0796874836F, -0.645963013F, 1.57079625F};
    floats x[ABREAST], x2[ABREAST];

    UNROLLED
    for (uint32_t i = 0; i < count; i++) {
        x[i] = to_floats(QUARTER_CYCLE - absolute(p[i])) * 0x1p-30F;
        x2[i] = x[i] * x[i];
        out[i] = x2[i] * 0.000150360313F + terms[0];
    }
    UNROLLED
    for (size_t term = 1; term < COUNT_OF(terms); term++) {
        UNROLLED
        for (uint32_t i = 0; i < count; i++)
            out[i] = out[i] * x2[i] + terms[term];
    }
    UNROLLED
    for (uint32_t i = 0; i < count; i++)
        out[i] *= x[i];
}

SPECIALISED void add_wave(struct scratch *out, uint32_t channels, bool cubic,
                          const struct segment *segment, uint32_t frame, floats k, floats wave)
{
    UNROLLED
    for (uint32_t c = 0; c < channels; c++) {
        const float *terms = segment->level[c];
        const floats level = cubic ? ((terms[3] * k + terms[2]) * k + terms[1]) * k + terms[0]
                                   : terms[1] * k + terms[0];
        float *to = &out->channel[c][frame];

        store(to, load(to) + level * wave);
    }
}

/* Steps through a segment's phases by finite differences. Lanes are consecutive frames. */
struct walk {
    phases phase, stride;
    uint32_t stride_change;
};

static inline struct walk walk_start(const struct segment *segment, uint32_t offset)
{
    const uint64_t lanes = LANES;
    const phases lane = lane_numbers();

    return (struct walk){
        (turns_round(segment->phase) + offset) + lane * turns_round(segment->step) +
            lane * lane * turns_round(segment->curve),
        turns_round(lanes * (segment->step + lanes * segment->curve)) +
            lane * turns_round(2 * lanes * segment->curve),
        turns_round(2 * lanes * lanes * segment->curve),
    };
}

static inline phases walk_next(struct walk *walk)
{
    const phases phase = walk->phase;

    walk->phase += walk->stride;
    walk->stride += walk->stride_change;
    return phase;
}

SPECIALISED void add_segment(struct scratch *out, uint32_t channels, bool cubic,
                             struct segment segment)
{
    struct walk walk = walk_start(&segment, -QUARTER_CYCLE);
    floats k = to_floats(lane_numbers());
    const uint32_t end = (uint32_t)segment.begin + segment.frames;
    uint32_t frame = segment.begin;
    phases next[ABREAST];
    floats waves[ABREAST];

    for (; frame + ABREAST * LANES <= end; frame += ABREAST * LANES) {
        UNROLLED
        for (uint32_t i = 0; i < ABREAST; i++)
            next[i] = walk_next(&walk);
        cosines(waves, next, ABREAST);
        UNROLLED
        for (uint32_t i = 0; i < ABREAST; i++, k += LANES)
            add_wave(out, channels, cubic, &segment, frame + i * LANES, k, waves[i]);
    }
    for (; frame < end; frame += LANES, k += LANES) {
        next[0] = walk_next(&walk);
        cosines(waves, next, 1);
        add_wave(out, channels, cubic, &segment, frame, k,
                 (floats)((ints)waves[0] & lanes_below(end - frame)));
    }
}

void KERNEL(add_segments)(struct scratch *out, uint32_t channels, const struct segment *segments,
                          uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        if (segments[i].cubic && channels == 1)
            add_segment(out, 1, true, segments[i]);
        else if (segments[i].cubic)
            add_segment(out, 2, true, segments[i]);
        else if (channels == 1)
            add_segment(out, 1, false, segments[i]);
        else
            add_segment(out, 2, false, segments[i]);
    }
}

#include "engine/kernels/simd_bands.h"
#include "engine/kernels/simd_modulation.h"
#include "engine/kernels/simd_transform.h"
