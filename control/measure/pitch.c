/*
 * Each strong peak, divided by a small number, is a candidate for the pitch. A candidate scores for
 * the peaks that lie on its series, and more where their neighbours in the series are there too. So
 * the fundamental itself may be missing, and half the pitch loses to the pitch.
 */
#include "control/measure/pitch.h"

#define LOWEST_HZ 15.0
#define HIGHEST_HZ 9000.0
#define WINDOW_SECONDS 0.4
#define PROMINENCE 12.0 /* a peak has this many times the power that is usual around it */
#define FULL_PROMINENCE                                                                            \
    3000                  /* one that stands out less may be a mode of the body, and counts less */
#define WEAKEST_PEAK 1e-6 /* as a fraction of all the power */
#define LEAST_TONAL 0.03  /* the fraction of the power that a pitched note has in its partials */
#define EXPECTED_CENTS 170.0
#define EXPECTED_ADVANTAGE 2.0

enum {
    MOST_PEAKS = 48,
    LEADING_PEAKS = 8,
    HIGHEST_DIVISOR = 12,
    SURROUNDING_BINS = 97,
};

struct peak {
    double hz, power, weight;
};

struct peaks {
    struct peak items[MOST_PEAKS + 1]; /* the weightiest first */
    size_t count;
    double total_power, least_tolerance_hz;
};

struct candidate {
    double hz, stiffness, score, power;
};

/* Returns the median power of up to SURROUNDING_BINS bins, spread from `first` to `end`. */
static float usual_power(const struct periodogram *spectrum, size_t first, size_t end)
{
    const size_t stride = (end - first) / SURROUNDING_BINS + 1;
    float powers[SURROUNDING_BINS];
    size_t count = 0;

    for (size_t bin = first; bin < end; bin += stride)
        powers[count++] = spectrum->power[bin];
    return count > 0 ? median_of(powers, count) : 0;
}

static bool is_peak(const struct periodogram *spectrum, size_t bin, double reach_hz)
{
    const double hz = (double)bin * spectrum->bin_hz;

    for (size_t other = periodogram_bin(spectrum, hz - reach_hz);
         other < periodogram_bin(spectrum, hz + reach_hz); other++)
        if (spectrum->power[other] > spectrum->power[bin])
            return false;
    return true;
}

static void keep_peak(struct peaks *peaks, struct peak peak)
{
    size_t at = peaks->count;

    for (; at > 0 && peaks->items[at - 1].weight < peak.weight; at--)
        peaks->items[at] = peaks->items[at - 1];
    peaks->items[at] = peak;
    peaks->count = MIN(peaks->count + 1, MOST_PEAKS);
}

/* A vibrato splits a partial, so peaks closer together than its width count as one. */
static void find_peaks(const struct periodogram *spectrum, bool sustains, struct peaks *peaks)
{
    const size_t end = MIN(periodogram_bin(spectrum, HIGHEST_PARTIAL_HZ), spectrum->bins - 1);

    *peaks = (struct peaks){.total_power = periodogram_sum(spectrum, 0, end),
                            .least_tolerance_hz = spectrum->lobe_hz / 6};
    for (size_t bin = MAX(periodogram_bin(spectrum, LOWEST_HZ), 1); bin < end; bin++) {
        const double hz = (double)bin * spectrum->bin_hz;
        const double reach = spectrum->lobe_hz + (sustains ? 0.02 : 0.005) * hz;
        const double around = 4 * reach + 0.15 * hz + 60;

        if (spectrum->power[bin] < WEAKEST_PEAK * peaks->total_power ||
            !is_peak(spectrum, bin, reach))
            continue;

        const double prominence =
            spectrum->power[bin] / (usual_power(spectrum, periodogram_bin(spectrum, hz - around),
                                                periodogram_bin(spectrum, hz + around)) +
                                    1e-30);
        const double power = periodogram_sum(spectrum, periodogram_bin(spectrum, hz - reach),
                                             periodogram_bin(spectrum, hz + reach));

        if (prominence > PROMINENCE)
            keep_peak(peaks,
                      (struct peak){periodogram_peak_hz(spectrum, bin), power,
                                    pow(power, 0.4) * sqrt(fmin(prominence / FULL_PROMINENCE, 1))});
    }
}

/* Undoes stiff_ratio(). */
static double number_of(double ratio, double stiffness)
{
    const double square = ratio * ratio * (1 + stiffness);

    return sqrt(2 * square / (1 + sqrt(1 + 4 * stiffness * square)));
}

/* Returns how far a neighbour in the series, of weight `other`, speaks for a peak: from 0 to 1. */
static double support(double weight, double other)
{
    return fmin(4 * other / weight, 1);
}

/* A low candidate has a dense series, which some peaks fit by chance. That is counted against it.
 */
static void score(const struct peaks *peaks, double tolerance, struct candidate *candidate)
{
    double weights[MAX_MEASURED_PARTIALS + 2] = {0};

    for (const struct peak *peak = peaks->items; peak < peaks->items + peaks->count; peak++) {
        const double exact = number_of(peak->hz / candidate->hz, candidate->stiffness);
        const double allowed =
            fmin((tolerance * peak->hz + peaks->least_tolerance_hz) / candidate->hz, 0.15);
        const uint32_t number = (uint32_t)CLAMP(round(exact), 1, (double)MAX_MEASURED_PARTIALS);

        candidate->score -= peak->weight * allowed * 1.5;
        if (fabs(exact - number) < allowed && weights[number] == 0) {
            weights[number] = peak->weight;
            candidate->power += peak->power;
        }
    }
    candidate->score += weights[1];
    for (uint32_t k = 2; k <= MAX_MEASURED_PARTIALS; k++)
        if (weights[k] > 0)
            candidate->score +=
                weights[k] *
                (2 + support(weights[k], weights[k - 1]) + support(weights[k], weights[k + 1])) / 4;
}

static double advantage(double hz, double expected_hz)
{
    const bool is_expected =
        expected_hz > 0 && fabs(1200 * log2(hz / expected_hz)) < EXPECTED_CENTS;

    return is_expected ? EXPECTED_ADVANTAGE : 1;
}

static struct candidate best_candidate(const struct peaks *peaks, bool sustains, double expected_hz)
{
    static const double stiffnesses[] = {0, 5e-5, 1.2e-4, 3e-4, 7e-4, 1.6e-3, 4e-3, 0.01, 0.025};
    struct candidate best = {0};

    for (size_t i = 0; i < MIN(peaks->count, LEADING_PEAKS); i++) {
        for (int divisor = 1; divisor <= HIGHEST_DIVISOR; divisor++) {
            for (size_t s = 0; s < (sustains ? 1 : COUNT_OF(stiffnesses)); s++) {
                struct candidate candidate = {peaks->items[i].hz /
                                                  stiff_ratio(divisor, stiffnesses[s]),
                                              .stiffness = stiffnesses[s]};

                if (candidate.hz < LOWEST_HZ || candidate.hz > HIGHEST_HZ ||
                    candidate.stiffness > candidate.hz * 3e-5)
                    continue;
                score(peaks, sustains ? 0.02 : 0.008, &candidate);
                candidate.score *= advantage(candidate.hz, expected_hz);
                best = candidate.score > best.score * 1.001 ? candidate : best;
            }
        }
    }
    return best;
}

/* A struck note is looked at from its start, and a sustained one in the middle of its steady part.
 */
static void look_at(struct periodogram *spectrum, const struct take *take, bool sustains,
                    double seconds)
{
    const double length = fmin(seconds, sustains ? fmax(take->steady_to - take->steady_from, 0.1)
                                                 : take_seconds(take));

    periodogram_take(spectrum, take,
                     sustains ? (take->steady_from + take->steady_to) / 2 : 0.42 * length, length);
}

bool pitch_find(struct periodogram *spectrum, const struct take *take, bool sustains,
                double expected_hz, struct partial_series *series)
{
    struct peaks peaks;

    look_at(spectrum, take, sustains, WINDOW_SECONDS);
    find_peaks(spectrum, sustains, &peaks);

    const struct candidate best = best_candidate(&peaks, sustains, expected_hz);

    *series = (struct partial_series){best.hz, .stiffness = best.stiffness};
    return best.power > LEAST_TONAL * peaks.total_power;
}

/* Returns the strongest peak from `low` to `high` Hz. Its power is 0 if none stands out. */
static struct peak strongest_between(const struct periodogram *spectrum, double low, double high,
                                     double usual)
{
    const size_t end = MIN(periodogram_bin(spectrum, high), spectrum->bins - 1);
    struct peak best = {0};

    for (size_t bin = MAX(periodogram_bin(spectrum, low), 1); bin < end; bin++) {
        const float power = spectrum->power[bin];

        if (power > fmax(best.power, PROMINENCE * usual) && power >= spectrum->power[bin - 1] &&
            power >= spectrum->power[bin + 1])
            best = (struct peak){periodogram_peak_hz(spectrum, bin), power,
                                 fmin(log(power / (usual + 1e-30) / PROMINENCE), 8)};
    }
    return best;
}

/* Weighted sums for a straight line through (k^2, (f / k)^2), which a stiff string's partials lie
 * on. */
struct line_fit {
    double weight, x, y, xx, xy;
};

static void fit_partial(struct line_fit *fit, double number, struct peak peak,
                        struct partial_series *series)
{
    const double x = number * number, y = peak.hz * peak.hz / x;
    const double weight = peak.weight * fmin(number, 6);

    *fit = (struct line_fit){fit->weight + weight, fit->x + weight * x, fit->y + weight * y,
                             fit->xx + weight * x * x, fit->xy + weight * x * y};

    const double spread = fit->xx * fit->weight - fit->x * fit->x;

    if (spread > fit->weight * fit->weight / 10 && (number > 5 || series->hz > 400)) {
        const double slope = (fit->xy * fit->weight - fit->x * fit->y) / spread;

        series->stiffness =
            CLAMP(slope * fit->weight / (fit->y - slope * fit->x), 0, MAX_STIFFNESS);
    }
    if (fit->weight > 0)
        series->hz =
            sqrt(fit->y / (fit->weight + series->stiffness * fit->x) * (1 + series->stiffness));
}

/* A bar or a bell has partials far from any series. One of those takes the nearest number. */
static struct peak find_partial(const struct periodogram *spectrum, double hz, double spacing,
                                bool *is_on_series)
{
    const double usual = usual_power(spectrum, periodogram_bin(spectrum, hz - spacing / 2),
                                     periodogram_bin(spectrum, hz + spacing / 2));
    const double reach = fmin(0.2 * spacing, 0.025 * hz + spectrum->lobe_hz / 3);
    const struct peak near = strongest_between(spectrum, hz - reach, hz + reach, usual);
    const struct peak any = strongest_between(spectrum, hz - spacing / 2, hz + spacing / 2, usual);

    *is_on_series = any.power < 100 * fmax(near.power, PROMINENCE * usual);
    return *is_on_series ? near : any;
}

/* What is blown or bowed nearly always is. Then a weak peak that lies off the series is noise. */
static bool is_periodic(const struct peak *found, const struct partial_series *series,
                        double strongest)
{
    for (uint32_t k = 0; k < series->count; k++)
        if (found[k].power > strongest / 300 &&
            fabs(found[k].hz / series->hz / (k + 1) - 1) > 0.008)
            return false;
    return true;
}

void pitch_fit_partials(struct periodogram *spectrum, const struct take *take, bool sustains,
                        struct partial_series *series)
{
    const double highest = fmin(HIGHEST_PARTIAL_HZ, 0.48 * take->rate);
    struct line_fit fit = {0};
    struct peak found[MAX_MEASURED_PARTIALS] = {{0}};
    double strongest = 0;

    look_at(spectrum, take, sustains, CLAMP(120 / series->hz, 0.25, 1.2));
    for (series->count = 0; series->count < MAX_MEASURED_PARTIALS; series->count++) {
        const uint32_t k = series->count;
        const double hz = series->hz * stiff_ratio(k + 1, series->stiffness);
        bool is_on_series;

        if (k > 0 && hz > highest)
            break;
        found[k] = find_partial(spectrum, hz, hz - series->hz * stiff_ratio(k, series->stiffness),
                                &is_on_series);
        found[k] = k > 0 || is_on_series ? found[k] : (struct peak){0};
        strongest = fmax(strongest, found[k].power);
        if (found[k].power > 0 && is_on_series)
            fit_partial(&fit, k + 1, found[k], series);
    }
    if (found[0].power > strongest / 30)
        series->hz = found[0].hz;
    const bool is_harmonic = sustains && is_periodic(found, series, strongest);

    series->stiffness = is_harmonic ? 0 : series->stiffness;
    for (uint32_t k = 0; k < series->count; k++)
        series->ratios[k] = (float)(k > 0 && found[k].power > 0 && !is_harmonic
                                        ? found[k].hz / series->hz
                                        : stiff_ratio(k + 1, series->stiffness));
}
