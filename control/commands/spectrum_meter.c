#include "control/commands/spectrum_meter.h"

#include <kiss_fft.h>
#include <math.h>
#include <stdlib.h>

#include "control/base/memory.h"

#define FAINTEST 1e-14F /* a power that is added to keep the logarithms finite */

/* Nuttall's window, with side lobes 93 dB down, scaled so that a sine's peak is its amplitude. */
static float window(uint32_t i, uint32_t size)
{
    const float c = cosf((float)TAU * (float)i / (float)size);
    const float shape =
        0.355768F - 0.487396F * c + 0.144232F * (2 * c * c - 1) - 0.012604F * c * (4 * c * c - 3);

    return shape * 2 / (0.355768F * (float)size);
}

void spectrum_plan_free(struct spectrum_plan *plan)
{
    kiss_fft_free(plan->fft);
    free(plan->window);
    *plan = (struct spectrum_plan){0};
}

static void prepare(struct spectrum_plan *plan, uint32_t size)
{
    if (plan->size == size)
        return;
    spectrum_plan_free(plan);
    plan->size = size;
    plan->fft = kiss_fft_alloc((int)size, 0, NULL, NULL);
    plan->window = allocate(size, sizeof *plan->window);
    if (!plan->fft)
        out_of_memory();
    for (uint32_t i = 0; i < size; i++)
        plan->window[i] = window(i, size);
}

static float squared(kiss_fft_cpx x)
{
    return x.r * x.r + x.i * x.i;
}

/*
 * The monitor's two sums go in as one complex signal. Bins k and -k together then hold the power
 * of both, which a pan between neighbouring outputs leaves unchanged.
 */
static float *log_powers(const struct monitor *monitor, const struct spectrum_plan *plan)
{
    const uint32_t size = plan->size;
    float(*pairs)[2] = allocate(size, sizeof *pairs);
    kiss_fft_cpx *bins = allocate(2 * (size_t)size, sizeof *bins);
    float *levels = allocate(size / 2, sizeof *levels);

    monitor_read(monitor, pairs, size);
    for (uint32_t i = 0; i < size; i++) {
        const float weight = plan->window[i];

        bins[size + i] = (kiss_fft_cpx){pairs[i][0] * weight, pairs[i][1] * weight};
    }
    kiss_fft(plan->fft, bins + size, bins);
    for (uint32_t k = 0; k < size / 2; k++)
        levels[k] = logf((squared(bins[k]) + squared(bins[(size - k) % size])) / 2 + FAINTEST);
    free(pairs);
    free(bins);
    return levels;
}

void spectrum_meter_measure(struct spectrum_meter *meter, struct spectrum_plan *plan,
                            const struct monitor *monitor, uint32_t rate)
{
    const uint32_t size = rate > 50000 ? MONITOR_FRAMES / 2 : MONITOR_FRAMES / 4;

    prepare(plan, size);

    float *levels = log_powers(monitor, plan);

    for (uint32_t k = 1; k + 1 < size / 2; k++) {
        const double left = levels[k - 1], top = levels[k], right = levels[k + 1];

        if (top <= left || top < right || top < logf(10 * FAINTEST))
            continue;

        /* The peak lies at the top of the parabola through these three bins. */
        const double shift = (left - right) / (2 * (left - 2 * top + right));
        const double hz = (k + shift) * rate / size;
        const double band =
            meter->count * log(hz / meter->low_hz) / log(meter->high_hz / meter->low_hz);

        if (band >= 0 && band < meter->count)
            meter->amps[(size_t)band] = fmaxf(meter->amps[(size_t)band],
                                              (float)exp((top - (left - right) * shift / 4) / 2));
    }
    free(levels);
}
