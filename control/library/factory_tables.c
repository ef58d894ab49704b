/* The wavetables that are built in. They are computed when they are asked for. */
#include "control/library/factory.h"

#include <math.h>

#include "control/base/memory.h"

enum {
    FRAMES = 64,
    CYCLE = 1024,
    HARMONICS = 256,
};

/* Each of these gives the amplitude of harmonic `n`, as a sine, at a position from 0 to 1. */

/* Goes from a sine through a triangle and a square to a saw. */
static double shapes(double position, int n)
{
    const double odd = n % 2;
    const double corners[] = {n == 1, odd / (n * n), odd / n, 1.0 / n};
    const int from = MIN((int)(3 * position), 2);

    return corners[from] + (corners[from + 1] - corners[from]) * (3 * position - from);
}

/* Has the spectrum of a pulse that narrows from a half of the cycle to a twenty-fifth. */
static double pulse_width(double position, int n)
{
    return sin(TAU / 2 * n * (0.5 - 0.46 * position)) / n;
}

/* A narrow peak climbs five octaves over a dark saw, which opens behind it. */
static double sweep(double position, int n)
{
    const double above = log2(n) - 5 * position;

    return 1 / (n * (1 + exp2(3 * above))) + exp(-8 * above * above) / pow(n, 0.75);
}

const struct factory_file factory_tables[] = {
    {.name = "pwm"}, {.name = "shapes"}, {.name = "sweep"}, {0}};
static double (*const amps[])(double position, int n) = {pulse_width, shapes, sweep};

/* Every frame gets the power of a plain sine, so `patch.gain` suits it and a sweep stays level. */
static void make_frame(double (*amp)(double, int), double position, const double *sine,
                       double *samples)
{
    double power = 0;

    for (int n = 1; n <= HARMONICS; n++)
        power += amp(position, n) * amp(position, n);
    for (int n = 1; n <= HARMONICS; n++) {
        const double level = amp(position, n) / sqrt(power);

        for (int i = 0; i < CYCLE; i++)
            samples[i] += level * sine[n * i % CYCLE];
    }
}

void factory_table_make(const struct factory_file *table, struct wave_file *file)
{
    const size_t count = (size_t)FRAMES * CYCLE;
    double sine[CYCLE];

    for (int i = 0; i < CYCLE; i++)
        sine[i] = sin(TAU * i / (double)CYCLE);
    *file = (struct wave_file){allocate(count, sizeof(double)), count, .stated_cycle = CYCLE};
    for (size_t frame = 0; frame < FRAMES; frame++)
        make_frame(amps[table - factory_tables], (double)frame / (FRAMES - 1), sine,
                   file->samples + frame * CYCLE);
}
