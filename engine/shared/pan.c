#include "engine/shared/pan.h"

#include <math.h>

/* `position` counts outputs. The last output is reached as the right side of the last pair. */
static struct placement place_at(double position, uint32_t outputs)
{
    if (outputs == 1)
        return (struct placement){0, {1, 0}};

    const uint32_t first = MIN((uint32_t)position, outputs - 2);
    const double across = position - first;

    return (struct placement){first,
                              {(float)sin((1 - across) * TAU / 4), (float)sin(across * TAU / 4)}};
}

struct placement pan_placement(double pan, uint32_t outputs)
{
    return place_at((pan + 1) / 2 * (outputs - 1), outputs);
}

struct placement output_placement(uint32_t output, uint32_t outputs)
{
    return place_at(output, outputs);
}
