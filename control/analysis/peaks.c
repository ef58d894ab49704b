/*
 * Each lobe of the spectrum is taken for one sine that glides and swells,
 *
 *     x(u) = A exp((2 pi i top + slope) u + bend u^2),
 *
 * where `top` is the lobe's highest bin. The imaginary parts of `slope` and `bend` are frequency
 * and chirp, and their real parts shape the amplitude. Integrating x' against the window by parts
 * gives, for each bin k, an equation that is linear in both (the distribution derivative method):
 *
 *     slope plain[k] + 2 bend timed[k] = 2 pi i ((k - top) plain[k] - sloped[k])
 *
 * Least squares solves it over the lobe, in all channels together. A is then the top bin over the
 * window's response to that shape, so a chirp loses no amplitude.
 */
#include "control/analysis/peaks.h"

#include <math.h>

#include "control/analysis/level.h"

#define LOWEST_BIN 2    /* below it, a sine is confused with its mirror image */
#define CORE_POWER 0.1F /* of the top bin's: weaker bins are left out of a fit */

/* These limit a shape, which is the `slope` and `bend` of a fitted sine. */
#define MAX_SWELL 8.0F  /* the real part of `slope` */
#define MAX_ARCH 16.0F  /* the real part of `bend` */
#define MAX_SWEEP 24.0F /* bins from the window's centre to its edge; QUADRATURE is for this */
#define MIN_RESPONSE 0.1F

/* A lobe's misfit is the power that its fit leaves unexplained, as a fraction of its own power. */
#define MISFIT_FLOOR 3e-5F /* fits that are this good count as equal */
#define MISFIT_CEILING 30.0F
#define MISFIT_OF_FAINT 0.05F /* about that of noise */
#define FAINT 1e-6F           /* of the highest bin's power: such a lobe is not worth a fit */

/* A peak is as likely to be noise as a tone at this misfit, and at this height over its floor. */
#define DOUBTFUL_MISFIT 0.02F
#define DOUBTFUL_HEIGHT_DB 8.0F
#define FLOOR_BINS 24 /* on each side */

/* A lobe is the bins from one valley of the spectrum to just before the next. */
struct lobe {
    size_t first, top, end;
};

struct shape {
    float complex slope, bend;
};

static inline bool next_lobe(const struct stft *stft, struct lobe *lobe)
{
    const float *power = stft->power;
    size_t k = lobe->first = lobe->end;

    if (k == stft->bins)
        return false;
    while (k + 1 < stft->bins && power[k + 1] >= power[k])
        k++;
    lobe->top = k;
    while (k + 1 < stft->bins && power[k + 1] < power[k])
        k++;
    lobe->end = k + 1;
    return true;
}

static bool is_measurable(const struct stft *stft, const struct lobe *lobe)
{
    return lobe->top >= LOWEST_BIN && lobe->top + 1 < stft->bins;
}

static inline float complex right_side(const struct stft *stft, size_t k, size_t top)
{
    const float complex z =
        (float)TAU * ((float)((int)k - (int)top) * stft->plain[k] - stft->sloped[k]);

    return __builtin_complex(-cimagf(z), crealf(z));
}

/* The part of a lobe that its neighbours disturb least: three bins or more. */
static struct lobe core_of(const struct stft *stft, const struct lobe *lobe)
{
    const float least = CORE_POWER * stft->power[lobe->top];
    struct lobe core = {lobe->top - 1, lobe->top, lobe->top + 2};

    while (core.first > lobe->first && stft->power[core.first - 1] > least)
        core.first--;
    while (core.end < lobe->end && stft->power[core.end] > least)
        core.end++;
    return core;
}

static inline struct shape fit_shape(const struct stft *stft, const struct lobe *lobe)
{
    const struct lobe core = core_of(stft, lobe);
    const float scale = 1 / stft->power[lobe->top];
    float pp = 0, tt = 0; /* inner products of plain, timed and the right side */
    float complex pt = 0, pr = 0, tr = 0;

    for (size_t first = 0; first < stft->channels * stft->bins; first += stft->bins) {
        for (size_t k = first + core.first; k < first + core.end; k++) {
            const float complex plain = scale * conjf(stft->plain[k]), timed = stft->timed[k];
            const float complex right = right_side(stft, k, first + lobe->top);

            pp += scale * squared(stft->plain[k]);
            tt += scale * squared(timed);
            pt += times(plain, timed);
            pr += times(plain, right);
            tr += times(scale * conjf(timed), right);
        }
    }
    tt = tt * (1 + 1e-5F) + 1e-9F; /* a click makes the two columns parallel */

    const float inverse = 1 / (pp * tt - squared(pt));

    return (struct shape){inverse * (tt * pr - times(pt, tr)),
                          inverse / 2 * (pp * tr - times(conjf(pt), pr))};
}

static inline float complex confine(float complex z, float real, float imaginary)
{
    const float x = MAX(crealf(z), -real), y = MAX(cimagf(z), -imaginary);

    return __builtin_complex(MIN(x, real), MIN(y, imaginary));
}

/* Noise and clicks fit shapes that no track could follow, so this limits the shape. */
static inline struct shape tame(struct shape shape, const struct lobe *lobe)
{
    const float width = (float)(lobe->end - lobe->first);
    const float turn = (float)TAU * MAX(1, width / 8), sweep = (float)TAU * MIN(width, MAX_SWEEP);

    return (struct shape){confine(shape.slope, MAX_SWELL, turn),
                          confine(shape.bend, MAX_ARCH, sweep)};
}

static float complex spiral(float complex z)
{
    return expf(crealf(z)) * __builtin_complex(cosf(cimagf(z)), sinf(cimagf(z)));
}

/* The integral of w(u) exp(slope u + bend u^2), by recurrence outwards from the centre. */
static float complex response(const struct peaks *peaks, struct shape shape)
{
    const float step = 0.5F / (float)QUADRATURE;
    const float complex ahead = spiral(shape.slope * step), behind = conjf(ahead) / squared(ahead);
    float complex bend_step = spiral(shape.bend * step * step);
    const float complex bend_growth = times(bend_step, bend_step);
    float complex later = 1, earlier = 1, bent = 1, sum = peaks->weights[0];

    for (size_t n = 1; n < QUADRATURE; n++) {
        later = times(later, ahead);
        earlier = times(earlier, behind);
        bent = times(bent, bend_step);
        bend_step = times(bend_step, bend_growth);
        sum += peaks->weights[n] * times(bent, later + earlier);
    }
    return sum;
}

static float power_of(const struct stft *stft, const struct lobe *lobe)
{
    float sum = 0;

    for (size_t k = lobe->first; k < lobe->end; k++)
        sum += stft->power[k];
    return sum;
}

/*
 * Returns what the fit leaves unexplained. The outermost bins do not count, since a neighbouring
 * lobe may overlap them harmlessly.
 */
static float residue_of(const struct stft *stft, const struct lobe *lobe, struct shape shape)
{
    const size_t from = MIN(lobe->first + 1, lobe->top - 1),
                 end = MAX(lobe->end - 1, lobe->top + 2);
    float sum = 0;

    for (size_t first = 0; first < stft->channels * stft->bins; first += stft->bins)
        for (size_t k = first + from; k < first + end; k++)
            sum +=
                squared(right_side(stft, k, first + lobe->top) -
                        times(shape.slope, stft->plain[k]) - 2 * times(shape.bend, stft->timed[k]));
    return sum / (float)(TAU * TAU * (double)stft->channels);
}

/* Returns how many dB a lobe's top lies above the mean level of the bins around it. */
static float height_of(const struct stft *stft, const struct lobe *lobe)
{
    const size_t from = lobe->top - MIN(lobe->top, FLOOR_BINS);
    const size_t end = MIN(lobe->top + FLOOR_BINS + 1, stft->bins);
    size_t sum = 0;

    for (size_t k = from; k < end; k++)
        sum += level_of(stft->power[k]);
    return DB_PER_POWER_LEVEL *
           ((float)level_of(stft->power[lobe->top]) - (float)sum / (float)(end - from));
}

/*
 * A tone shows itself by fitting a sine well, which holds even among close harmonics, or by
 * standing above its surroundings, which holds even if it wavers. Each 10 dB of either counts as 1.
 */
static float tonality_of(const struct stft *stft, const struct lobe *lobe, struct shape shape)
{
    const float by_height = (height_of(stft, lobe) - DOUBTFUL_HEIGHT_DB) / 10;
    const float misfit = MAX(residue_of(stft, lobe, shape) / power_of(stft, lobe), 1e-9F);

    if (misfit > 3 * DOUBTFUL_MISFIT)
        return by_height;
    return MAX(-log10f(misfit / DOUBTFUL_MISFIT), by_height);
}

/* Inverts the panning law: the channels lie in a line, with equal power between neighbours. */
static float pan_of(const float complex *phasors, size_t channels)
{
    float total = 1e-37F, moment = 0;

    for (size_t c = 0; c < channels; c++) {
        total += squared(phasors[c]);
        moment += squared(phasors[c]) * (float)c;
    }

    const float left = floorf(moment / total);
    const float place = left + asinf(sqrtf(moment / total - left)) * (float)(4 / TAU);

    return MIN(2 * place / (float)(channels - 1) - 1, 1);
}

static struct peak measure(const struct peaks *peaks, const struct stft *stft,
                           const struct lobe *lobe)
{
    const struct shape shape = tame(fit_shape(stft, lobe), lobe);
    const float complex gain = response(peaks, shape);
    const double bin = (double)lobe->top + cimagf(shape.slope) / TAU;
    struct peak peak = {
        .freq = CLAMP(bin, 1, (double)stft->bins - 1.5) * stft->bin_hz,
        .chirp = (float)(2 * cimagf(shape.bend) / TAU * stft->bin_hz * stft->bin_hz),
        .amp = sqrtf(stft->power[lobe->top] / MAX(squared(gain), MIN_RESPONSE)),
        .tonality = tonality_of(stft, lobe, shape),
    };
    size_t loudest = 0;

    for (size_t c = 0; c < stft->channels; c++) {
        peak.channels[c] = times(stft->plain[c * stft->bins + lobe->top], conjf(gain));
        loudest = squared(peak.channels[c]) > squared(peak.channels[loudest]) ? c : loudest;
    }
    peak.phase = cargf(peak.channels[loudest]) / (float)TAU;
    peak.pan = stft->channels > 1 ? pan_of(peak.channels, stft->channels) : 0;
    return peak;
}

void peaks_init(struct peaks *peaks)
{
    for (int n = 0; n < QUADRATURE; n++)
        peaks->weights[n] =
            (float)(stft_window(0.5 * n / (double)QUADRATURE) * 0.5 / (double)QUADRATURE);
}

/* An insertion sort: lobes come in order, and a fit seldom moves a peak past its neighbour. */
static void insert(struct peaks *peaks, struct peak peak)
{
    size_t place = peaks->count++;

    for (; place > 0 && peaks->items[place - 1].freq > peak.freq; place--)
        peaks->items[place] = peaks->items[place - 1];
    peaks->items[place] = peak;
}

/* Returns the lowest level of power that at most `most` lobes reach. */
static size_t crowded_level(const struct stft *stft, size_t most)
{
    const float *power = stft->power;
    uint32_t counts[LEVELS] = {0}, total = 0;
    size_t level = LEVELS;

    if (stft->bins <= 2 * most)
        return 0;
    for (size_t k = 1; k + 1 < stft->bins; k++)
        counts[level_of(power[k])] += (power[k] >= power[k - 1]) & (power[k] > power[k + 1]);
    while (level > 0 && total + counts[level - 1] <= most)
        total += counts[--level];
    return MIN(level, level_of(stft->highest));
}

void peaks_find(struct peaks *peaks, const struct stft *stft, float floor, size_t most)
{
    const size_t least = MAX(crowded_level(stft, most), level_of(floor * floor / 2));

    peaks->count = 0;
    peaks->channels = stft->channels;
    for (struct lobe lobe = {0}; peaks->count < most && next_lobe(stft, &lobe);) {
        if (!is_measurable(stft, &lobe) || level_of(stft->power[lobe.top]) < least)
            continue;

        const struct peak peak = measure(peaks, stft, &lobe);

        if (peak.amp >= floor)
            insert(peaks, peak);
    }
}

float peaks_misfit(const struct stft *stft)
{
    const float faint = MAX(FAINT * stft->highest, 1e-20F);
    const size_t crowded = crowded_level(stft, MAX_PEAKS);
    float sum = 0;

    for (struct lobe lobe = {0}; next_lobe(stft, &lobe);) {
        const float power = power_of(stft, &lobe), top = stft->power[lobe.top];

        if (!is_measurable(stft, &lobe) || level_of(top) < crowded) {
            sum += power; /* no peak would stand for this lobe */
        } else if (top < faint) {
            sum += power * MISFIT_OF_FAINT;
        } else {
            const float residue = residue_of(stft, &lobe, tame(fit_shape(stft, &lobe), &lobe));

            sum += CLAMP(residue, power * MISFIT_FLOOR, power * MISFIT_CEILING);
        }
    }
    return sum;
}
