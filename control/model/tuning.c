#include "control/model/tuning.h"

#include <math.h>

#include "control/model/step_calculator.h"

double equal_tempered_hz(double key)
{
    return 440 * exp2((key - 69) / 12);
}

void tuning_reset(struct tuning *tuning)
{
    for (int key = 0; key < KEYS; key++)
        tuning->hz[key] = equal_tempered_hz(key);
}

void tuning_set(struct tuning *tuning, int key, double hz)
{
    tuning->hz[key] = hz >= 1e-6 && hz <= MAX_FREQ_HZ ? hz : 0;
}

double tuning_hz(const struct tuning *tuning, double key)
{
    const int below = (int)key;
    const double fraction = key - below;
    const double low = tuning->hz[below];
    const double high = tuning->hz[MIN(below + 1, KEYS - 1)];

    if (low == 0 || high == 0)
        return fraction < 0.5 ? low : high;
    return fraction == 0 ? low : low * pow(high / low, fraction);
}
