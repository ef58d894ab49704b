#include "control/measure/pitch_curve.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define WINDOW_CYCLES 7
#define SHORTEST_WINDOW_SECONDS 0.025
#define FURTHEST_CENTS 200.0
#define LEAST_TONAL 0.6 /* with less of the power near the harmonics, the pitch is not followed */

enum {
    HARMONICS = 12,
    TAPS = 32,
    TAP_PHASES = 256,
};

/* Returns the pitch that the centres of the harmonics' power give, starting from a guess. */
static double refine(const struct periodogram *spectrum, double hz)
{
    double weighted = 0, weights = 0, tonal = 0;

    for (int k = 1; k <= HARMONICS; k++) {
        const double reach = fmin(0.7 * spectrum->lobe_hz + 0.01 * k * hz, 0.33 * hz);

        for (size_t bin = periodogram_bin(spectrum, k * hz - reach);
             bin < periodogram_bin(spectrum, k * hz + reach); bin++) {
            const double power = spectrum->power[bin];

            weighted += power * power * (double)bin * spectrum->bin_hz;
            weights += power * power * k;
            tonal += power;
        }
    }
    return weights > 0 && tonal > LEAST_TONAL *
                                      periodogram_sum(
                                          spectrum, 0,
                                          periodogram_bin(spectrum, ((double)HARMONICS + 0.5) * hz))
               ? weighted / weights
               : hz;
}

/* Goes from a step to one end of the take, each time from the pitch of the step before. */
static void follow_from(struct periodogram *spectrum, const struct take *take, double usual_hz,
                        size_t start, int direction, struct pitch_curve curve)
{
    double hz = usual_hz;

    for (size_t i = start; i < curve.count; i += (size_t)direction) {
        periodogram_take(spectrum, take, (double)i * CURVE_STEP_SECONDS,
                         fmax(WINDOW_CYCLES / usual_hz, SHORTEST_WINDOW_SECONDS));

        const double cents = 1200 * log2(refine(spectrum, refine(spectrum, hz)) / usual_hz);

        curve.cents[i] = (float)CLAMP(cents, -FURTHEST_CENTS, FURTHEST_CENTS);
        hz = usual_hz * exp2((double)(curve.cents[i] / 1200));
    }
}

struct pitch_curve pitch_curve_follow(struct periodogram *spectrum, const struct take *take,
                                      double *hz)
{
    const size_t first = (size_t)(take->steady_from / CURVE_STEP_SECONDS);
    const size_t end = MAX((size_t)(take->steady_to / CURVE_STEP_SECONDS), first + 1);
    const struct pitch_curve curve = {allocate(end + 1, sizeof(float)), end + 1};
    double mean = 0;

    follow_from(spectrum, take, *hz, (first + end) / 2, 1, curve);
    follow_from(spectrum, take, *hz, (first + end) / 2, -1, curve);
    for (size_t i = first; i < end; i++)
        mean += curve.cents[i] / (double)(end - first);
    for (size_t i = 0; i < curve.count; i++)
        curve.cents[i] -= (float)mean;
    *hz *= exp2(mean / 1200);
    return curve;
}

float pitch_curve_at(struct pitch_curve curve, double seconds)
{
    const double place = CLAMP(seconds / CURVE_STEP_SECONDS, 0, (double)curve.count - 1);
    const size_t step = MIN((size_t)place, curve.count - 2);

    return curve.cents[step] +
           (curve.cents[step + 1] - curve.cents[step]) * (float)(place - (double)step);
}

/* A sinc under a Blackman window, for each of TAP_PHASES + 1 places between two samples. */
static float *make_taps(void)
{
    float *taps = allocate((TAP_PHASES + 1) * TAPS, sizeof *taps);

    for (int phase = 0; phase <= TAP_PHASES; phase++) {
        for (int tap = 0; tap < TAPS; tap++) {
            const double x = tap + 1 - (double)TAPS / 2 - phase / (double)TAP_PHASES;
            const double angle = TAU * x / (double)TAPS;

            taps[phase * TAPS + tap] = (float)((x == 0 ? 1 : sin(M_PI * x) / (M_PI * x)) *
                                               (0.42 + 0.5 * cos(angle) + 0.08 * cos(2 * angle)));
        }
    }
    return taps;
}

/* `padded` has TAPS / 2 - 1 zeros in front. */
static float sample_at(const float *padded, const float *taps, double position)
{
    const size_t whole = (size_t)position;
    const double place = (position - (double)whole) * (double)TAP_PHASES;
    const float *before = taps + (size_t)place * TAPS, *after = before + TAPS;
    const float across = (float)(place - floor(place));
    float sum = 0;

    for (size_t tap = 0; tap < TAPS; tap++)
        sum += padded[whole + tap] * (before[tap] + (after[tap] - before[tap]) * across);
    return sum;
}

void pitch_curve_remove(struct pitch_curve curve, struct take *take)
{
    float *taps = make_taps(), *padded = allocate(take->count + TAPS, sizeof *padded);
    const size_t wanted = MIN(take->count, (size_t)((take->steady_to + 0.3) * take->rate));

    for (size_t c = 0; c < take->channels; c++) {
        double position = 0;

        memcpy(padded + TAPS / 2 - 1, take->samples[c], take->count * sizeof *padded);
        for (size_t n = 0; n < wanted; n++) {
            take->samples[c][n] =
                position < (double)take->count ? sample_at(padded, taps, position) : 0;
            position += exp2(-pitch_curve_at(curve, position / take->rate) / 1200.0);
        }
    }
    take->count = wanted;
    free(padded);
    free(taps);
}
