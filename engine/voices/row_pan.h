/* Where a row with a pan of its own sounds, within a voice that is panned too. Audio thread. */
#pragma once

#include <math.h>

#include "engine/shared/items.h"

/* Undoes pan_placement(), for two outputs or more. */
static inline float pan_of_placement(struct placement placement, uint32_t outputs)
{
    const float left = placement.gain[0], right = placement.gain[1];
    const float x = (right - left) / (right + left), x2 = x * x;

    /* The angle from the middle is atan(x), here in quarter turns and within 0.0001. */
    const float across =
        0.5F + x * (0.6361196F + x2 * (-0.2044663F + x2 * (0.0931148F - x2 * 0.0248196F)));

    return 2 * ((float)placement.output + across) / (float)(outputs - 1) - 1;
}

/* sin(x pi / 2) for x from 0 to 1, within 0.0001. */
static inline float quarter_sine(float x)
{
    return x * (1.5703200F + x * x * (-0.6421132F + x * x * 0.0718609F));
}

/* The voice's pan moves the centre of the rows, and narrows them as it nears a side. */
static inline struct placement row_placement(float voice_pan, float row_pan, uint32_t outputs)
{
    const float pan = voice_pan + row_pan * (1 - fabsf(voice_pan));
    const float position = CLAMP((pan + 1) / 2, 0, 1) * (float)(outputs - 1);
    const uint32_t first = MIN((uint32_t)position, outputs - 2);
    const float across = position - (float)first;

    return (struct placement){first, {quarter_sine(1 - across), quarter_sine(across)}};
}
