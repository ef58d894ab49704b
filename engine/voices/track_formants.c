/*
 * The envelope has a node at each multiple of the partials' spacing, and runs straight in dB
 * between them. Each track shares its power between the two nearest nodes. So the envelope passes
 * through the harmonics of a pitched sound, and it never leaps when a track comes, goes or moves.
 */
#include "engine/voices/track_formants.h"

#include "engine/shared/quick_math.h"

#define LEAST_SPACING 50.0F /* Hz */
#define MOST_SPACING 2000.0F
#define NOISE_SPACING 300.0F
#define STRONG                                                                                     \
    0.1F /* of the highest amplitude: the lowest such tone is taken for the fundamental */

/* These are in octaves of power, of 3 dB each. */
#define STEEPEST 8.0F    /* from one node to the next, which fills the gaps of a sparse spectrum */
#define MOST_BOOST 13.0F /* so that what was barely recorded does not come to the fore */

enum {
    NODES = 512
};

static float magnitude(float x)
{
    return x < 0 ? -x : x;
}

float track_formants_spacing(const struct reading *readings, uint32_t count, float pitch)
{
    float highest = 0, lowest = 0;

    if (pitch > 0)
        return CLAMP(pitch, LEAST_SPACING, MOST_SPACING);
    for (uint32_t i = 0; i < count; i++)
        highest = MAX(highest, magnitude(readings[i].amp));
    for (const struct reading *reading = readings; reading < readings + count; reading++)
        if (magnitude(reading->amp) > STRONG * highest && reading->noise < 0.5F &&
            reading->freq >= LEAST_SPACING && (lowest == 0 || reading->freq < lowest))
            lowest = reading->freq;
    return highest == 0 ? 0 : lowest == 0 ? NOISE_SPACING : MIN(lowest, MOST_SPACING);
}

/* The envelope is level below the first node and above the last. */
static float node_place(float freq, float per_hz, uint32_t nodes)
{
    return CLAMP(freq * per_hz - 1, 0, (float)nodes - 1.001F);
}

static float level_at(const float *levels, float place)
{
    const uint32_t node = (uint32_t)place;

    return levels[node] + (levels[node + 1] - levels[node]) * (place - (float)node);
}

void track_formants_move(struct reading *readings, uint32_t count, float spacing, float ratio)
{
    const float per_hz = 1 / spacing;
    float levels[NODES] = {0}, highest_hz = 0;

    for (uint32_t i = 0; i < count; i++) {
        const float place = node_place(readings[i].freq, per_hz, NODES);
        const uint32_t node = (uint32_t)place;
        const float power = readings[i].amp * readings[i].amp, upper = place - (float)node;

        levels[node] += power * (1 - upper);
        levels[node + 1] += power * upper;
        highest_hz = MAX(highest_hz, readings[i].freq);
    }

    const uint32_t nodes = (uint32_t)MIN(highest_hz * per_hz + 8, (float)NODES);

    for (uint32_t n = 0; n < nodes; n++)
        levels[n] = quick_log2(levels[n] + 1e-24F);
    for (uint32_t n = 1; n < nodes; n++)
        levels[n] = MAX(levels[n], levels[n - 1] - STEEPEST);
    for (uint32_t n = nodes - 1; n > 0; n--)
        levels[n - 1] = MAX(levels[n - 1], levels[n] - STEEPEST);
    for (uint32_t i = 0; i < count; i++) {
        const float change = level_at(levels, node_place(readings[i].freq * ratio, per_hz, nodes)) -
                             level_at(levels, node_place(readings[i].freq, per_hz, nodes));

        readings[i].amp *= quick_exp2(MIN(change, MOST_BOOST) / 2);
    }
}
