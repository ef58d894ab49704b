#include "control/model/reverb_design.h"

#include <math.h>

/* At the greatest size. The smallest is SIZE_RANGE times smaller. */
#define SHORTEST_DELAY_SECONDS 0.043
#define LONGEST_DELAY_SECONDS 0.155
#define SIZE_RANGE 4
#define MOST_DAMPING 8 /* high frequencies then die so many times as fast */

struct field_table reverb_table(void)
{
    static const struct field fields[] = {REVERB_FIELDS("", 0)};

    return (struct field_table){fields, COUNT_OF(fields)};
}

static uint32_t next_prime(uint32_t number)
{
    for (uint32_t divisor = 2; divisor * divisor <= number; divisor++) {
        if (number % divisor == 0) {
            number++;
            divisor = 1;
        }
    }
    return number;
}

/*
 * The delays are primes, so that no echoes keep falling together, and are dealt out of order, since
 * the sides hear neighbouring lines with fixed signs. The input gain gives the reverb of a steady
 * noise the power of that noise, whatever the time.
 */
struct reverb_settings reverb_design(const struct reverb_values *values, uint32_t rate)
{
    const double scale = pow(SIZE_RANGE, values->size - 1) * rate;
    struct reverb_settings settings = {.output = values->output};
    uint32_t delay = 0;
    double kept = 0;

    for (uint32_t n = 0; n < REVERB_LINES; n++) {
        const uint32_t line = n * 7 % REVERB_LINES;
        const double seconds =
            SHORTEST_DELAY_SECONDS *
            pow(LONGEST_DELAY_SECONDS / SHORTEST_DELAY_SECONDS, n / (double)(REVERB_LINES - 1));

        delay = next_prime(MAX((uint32_t)(seconds * scale), delay + 1));

        const double gain = pow(1e-3, delay / (values->time * rate));

        settings.delays[line] = delay;
        settings.gains[line] = (float)gain;
        settings.high_gains[line] =
            (float)pow(gain, pow(MOST_DAMPING, values->damping * values->damping));
        kept += gain * gain / (double)REVERB_LINES;
    }
    settings.input_gain = (float)sqrt((1 - kept) / fmax(kept, 0.2) / (2.0 * (double)REVERB_LINES));
    return settings;
}
