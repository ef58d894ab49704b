/*
 * The windows are short at the attack and grow with the note's age. Noise is what lies between the
 * partials, so it needs windows twice as long as they do. It is taken to run on beneath them.
 */
#include "control/measure/powers.h"

#include <stdlib.h>

#define PARTIAL_CYCLES (2 * LOBE_WIDTH) /* in a window whose main lobes just touch */
#define NOISE_CYCLES 12.0
#define SHORTEST_WINDOW_SECONDS 0.012
#define LONGEST_WINDOW_SECONDS 0.09
#define CLEARANCE 1.4 /* noise is measured from this many main lobes away from a partial */
/* A window that the onset cuts would spill partials into the noise, so its centre lies this far in.
 */
#define CLEAR_OF_ONSET 0.47
#define STEREO_SECONDS 1.0

static double window_seconds(double cycles, double hz, double age)
{
    return fmax(cycles / hz, CLAMP(age, SHORTEST_WINDOW_SECONDS, LONGEST_WINDOW_SECONDS));
}

static void plan_frames(struct powers *powers, double hz, double until)
{
    size_t capacity = 0;
    double age = 0;

    do {
        powers->seconds = grow(powers->seconds, &capacity, powers->frames + 1, sizeof age);
        powers->seconds[powers->frames++] = age;
        age += fmin(window_seconds(PARTIAL_CYCLES, hz, age) / 3.5, 0.003 + age / 4);
    } while (age <= until || powers->frames < 2);
}

static double band_edge(size_t band)
{
    if (band == 0)
        return noise_band_at(0).hz / 2;
    return (noise_band_at(band - 1).hz + noise_band_at(band).hz) / 2;
}

static double band_width(size_t band)
{
    return band_edge(band + 1) - band_edge(band);
}

/* Gives a band that has no density of its own, marked -1, one between those of its neighbours. */
static void fill_gaps(double *densities)
{
    for (size_t first = 0; first < NOISE_BANDS; first++) {
        size_t end = first;

        while (end < NOISE_BANDS && densities[end] < 0)
            end++;

        const double after = end < NOISE_BANDS ? densities[end] : 0;
        const double before = first > 0 ? densities[first - 1] : after;

        for (size_t band = first; band < end; band++) {
            const double across = (double)(band + 1 - first) / (double)(end + 1 - first);

            densities[band] = pow(before, 1 - across) * pow(after, across);
        }
        first = end;
    }
}

/*
 * Writes each band's power per Hz, from the bins that are clear of the partials. Their geometric
 * mean keeps a stray tone, such as a phantom partial of a piano, from being taken for noise.
 */
static void measure_noise(const struct periodogram *spectrum, const struct partial_series *series,
                          double stereo_weight, struct stereo_sums *stereo, double *densities)
{
    const double clearance = CLEARANCE * spectrum->lobe_hz;
    const double to_mean = spectrum->channels == 1 ? 1.78 : 1.31; /* as it is for true noise */
    uint32_t next = 0;

    for (size_t band = 0; band < NOISE_BANDS; band++) {
        const size_t end = periodogram_bin(spectrum, band_edge(band + 1));
        double sum = 0, logarithms = 0, bins = 0;

        for (size_t bin = periodogram_bin(spectrum, band_edge(band)); bin < end; bin++) {
            const double hz = (double)bin * spectrum->bin_hz;

            while (next < series->count && series->ratios[next] * series->hz < hz - clearance)
                next++;
            if (next < series->count && series->ratios[next] * series->hz < hz + clearance)
                continue;
            sum += spectrum->power[bin];
            logarithms += logf(spectrum->power[bin] + 1e-30F);
            bins++;
            periodogram_add_stereo(spectrum, bin, bin + (stereo_weight > 0), stereo_weight,
                                   &stereo[band]);
        }
        densities[band] =
            bins > 0 ? fmin(sum / bins, to_mean * exp(logarithms / bins)) / spectrum->bin_hz : -1;
    }
    fill_gaps(densities);
}

static void measure_partials(struct powers *powers, size_t frame,
                             const struct periodogram *spectrum,
                             const struct partial_series *series, const double *densities,
                             double stereo_weight)
{
    size_t band = 0;

    for (uint32_t k = 0; k < series->count; k++) {
        const double hz = series->ratios[k] * series->hz, reach = spectrum->lobe_hz + 0.002 * hz;
        const double below = k > 0 ? series->ratios[k - 1] * series->hz : 0;
        const double above =
            k + 1 < series->count ? series->ratios[k + 1] * series->hz : hz + series->hz;
        const size_t first = periodogram_bin(spectrum, fmax(hz - reach, (below + hz) / 2));
        const size_t end =
            MAX(first, periodogram_bin(spectrum, fmin(hz + reach, (above + hz) / 2)));
        const size_t row = NOISE_BANDS + k, at = row * powers->frames + frame;

        while (band + 1 < NOISE_BANDS && band_edge(band + 1) < hz)
            band++;
        powers->all[at] = (float)periodogram_sum(spectrum, first, end);
        powers->noise[at] = (float)(densities[band] * (double)(end - first) * spectrum->bin_hz);
        if (stereo_weight > 0)
            periodogram_add_stereo(spectrum, first, end, stereo_weight, &powers->stereo[row]);
    }
}

/* A window that is longer than the attack cannot see it, so the waveform's own rise shapes it. */
static double attack_factor(const struct take *take, double age, double window)
{
    const double ratio = age < window / 3
                             ? take_peak_until(take, age + 0.001) /
                                   fmax(take_peak_until(take, window / 3 + 0.001), 1e-30)
                             : 1;

    return ratio * ratio;
}

static void measure_frame(struct powers *powers, size_t frame, struct periodogram spectra[2],
                          const struct take *take, const struct partial_series *series)
{
    const double age = powers->seconds[frame];
    const double short_window = window_seconds(PARTIAL_CYCLES, series->hz, age);
    const double long_window = window_seconds(NOISE_CYCLES, series->hz, age);
    const double weight = frame > 0 && age < STEREO_SECONDS ? age - powers->seconds[frame - 1] : 0;
    const float rise = (float)attack_factor(take, age, short_window);
    const bool is_own_window = short_window < long_window || age < CLEAR_OF_ONSET * long_window;
    double densities[NOISE_BANDS];

    periodogram_take(&spectra[0], take, fmax(age, CLEAR_OF_ONSET * long_window), long_window);
    measure_noise(&spectra[0], series, weight, powers->stereo, densities);
    if (is_own_window)
        periodogram_take(&spectra[1], take, age, short_window);
    measure_partials(powers, frame, &spectra[is_own_window], series, densities, weight);
    for (size_t band = 0; band < NOISE_BANDS; band++)
        powers->all[band * powers->frames + frame] = (float)(densities[band] * band_width(band));
    for (size_t row = 0; row < powers->rows; row++) {
        powers->all[row * powers->frames + frame] *= rise;
        powers->noise[row * powers->frames + frame] *= rise;
    }
}

void powers_measure(struct powers *powers, const struct take *take,
                    const struct partial_series *series, double until)
{
    struct periodogram spectra[2] = {{0}};

    *powers = (struct powers){.rows = NOISE_BANDS + series->count};
    plan_frames(powers, series->hz, until);
    powers->all = allocate(powers->rows * powers->frames, sizeof *powers->all);
    powers->noise = allocate(powers->rows * powers->frames, sizeof *powers->noise);
    powers->stereo = allocate(powers->rows, sizeof *powers->stereo);
    for (size_t frame = 0; frame < powers->frames; frame++)
        measure_frame(powers, frame, spectra, take, series);
    periodogram_free(&spectra[0]);
    periodogram_free(&spectra[1]);
}

void powers_free(struct powers *powers)
{
    free(powers->seconds);
    free(powers->all);
    free(powers->noise);
    free(powers->stereo);
}

double powers_mean(const struct powers *powers, const float *values, double from, double to)
{
    const double *seconds = powers->seconds;
    double sum = 0, covered = 0;

    for (size_t i = 0; i + 1 < powers->frames && seconds[i] < to; i++) {
        if (seconds[i + 1] <= from)
            continue;

        const double start = fmax(from, seconds[i]), end = fmin(to, seconds[i + 1]);
        const double across = ((start + end) / 2 - seconds[i]) / (seconds[i + 1] - seconds[i]);

        sum += (end - start) * (values[i] + (values[i + 1] - values[i]) * across);
        covered += end - start;
    }
    return covered > 0 ? sum / covered : values[powers->frames - 1];
}
