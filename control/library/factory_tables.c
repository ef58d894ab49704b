#include "control/library/factory_tables.h"

#include <math.h>
#include <string.h>

#include "control/base/memory.h"
#include "control/base/text.h"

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

static const struct {
    const char *name;
    double (*amp)(double position, int n);
} tables[] = {
    {"pwm", pulse_width},
    {"shapes", shapes},
    {"sweep", sweep},
};

const char *factory_table_name(size_t index)
{
    return index < COUNT_OF(tables) ? tables[index].name : NULL;
}

static size_t index_of(const char *name)
{
    size_t index = 0;

    while (index < COUNT_OF(tables) && !text_equals(name, tables[index].name))
        index++;
    return index;
}

bool factory_table_exists(const char *name)
{
    return index_of(name) < COUNT_OF(tables);
}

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

bool factory_table_make(const char *name, struct wave_file *file)
{
    const size_t count = (size_t)FRAMES * CYCLE;
    const size_t index = index_of(name);
    double sine[CYCLE];

    if (index == COUNT_OF(tables))
        return false;
    for (int i = 0; i < CYCLE; i++)
        sine[i] = sin(TAU * i / (double)CYCLE);
    *file = (struct wave_file){allocate(count, sizeof(double)), count, .stated_cycle = CYCLE};
    for (size_t frame = 0; frame < FRAMES; frame++)
        make_frame(tables[index].amp, (double)frame / (FRAMES - 1), sine,
                   file->samples + frame * CYCLE);
    return true;
}
