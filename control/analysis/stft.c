/*
 * The window is a sum of cosines, so it and its derivative are short convolutions of the spectrum.
 * Two transforms, of x(u) and of u x(u), therefore give all three windowed spectra.
 */
#include "control/analysis/stft.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/memory.h"

enum {
    TAPS = LOBE_BINS - 1, /* on each side */
    MIN_SIZE = 32,
    LANES = 8, /* partial sums, so that a sum can be vectorised */
};

/* Nuttall's four terms with a continuous slope: sidelobes of -93 dB, falling 18 dB an octave. */
static const float terms[] = {1, 0.487396F / 0.355768F, 0.144232F / 0.355768F,
                              0.012604F / 0.355768F};

double stft_window(double u)
{
    double sum = 0;

    for (int m = 0; m <= TAPS; m++)
        sum += terms[m] * cos(TAU * m * u);
    return sum;
}

void stft_open(struct stft *stft, double rate, double resolution_hz, size_t channels)
{
    const int wanted = (int)MAX(ceil(LOBE_BINS * rate / resolution_hz), (double)MIN_SIZE);
    const size_t size = (size_t)kiss_fftr_next_fast_size_real(wanted);
    const size_t bins = size / 2 + 1;
    size_t fft_bytes = 0;

    kiss_fftr_alloc((int)size, 0, NULL, &fft_bytes);
    *stft = (struct stft){
        .size = size,
        .bins = bins,
        .bin_hz = rate / (double)size,
        .plain = allocate(channels * bins, sizeof(float complex)),
        .timed = allocate(channels * bins, sizeof(float complex)),
        .sloped = allocate(channels * bins, sizeof(float complex)),
        .power = allocate(bins, sizeof(float)),
        .fft = kiss_fftr_alloc((int)size, 0, allocate(fft_bytes, 1), &fft_bytes),
        .window = allocate(size, sizeof(float)),
        .ramp = allocate(size, sizeof(float)),
        .input = allocate(size, sizeof(float)),
        .timed_input = allocate(size, sizeof(float)),
        .bare = allocate(TAPS + bins + TAPS, sizeof(float complex)),
    };
    for (size_t n = 0; n < size; n++) {
        const double u = (double)n / (double)size - 0.5;

        stft->window[n] = (float)stft_window(u);
        stft->ramp[n] = (float)u;
    }
}

void stft_close(struct stft *stft)
{
    free(stft->plain);
    free(stft->timed);
    free(stft->sloped);
    free(stft->power);
    free(stft->fft);
    free(stft->window);
    free(stft->ramp);
    free(stft->input);
    free(stft->timed_input);
    free(stft->bare);
}

/* The mean is taken relative to the first sample, so that pure DC comes out exactly. */
static float weighted_mean(const float *samples, const float *weights, size_t count)
{
    float sums[LANES] = {0}, totals[LANES] = {0}, sum = 0, total = 1e-9F;
    size_t n = 0;

    for (; n + LANES <= count; n += LANES)
        for (size_t lane = 0; lane < LANES; lane++) {
            sums[lane] += (samples[n + lane] - samples[0]) * weights[n + lane];
            totals[lane] += weights[n + lane];
        }
    for (; n < count; n++) {
        sum += (samples[n] - samples[0]) * weights[n];
        total += weights[n];
    }
    for (size_t lane = 0; lane < LANES; lane++) {
        sum += sums[lane];
        total += totals[lane];
    }
    return samples[0] + sum / total;
}

/* `range` is the part of `input` that is not mere silence. */
static void prepare_input(struct stft *stft, struct sample_range range)
{
    const int64_t size = (int64_t)stft->size;
    float *restrict input = stft->input, *restrict timed = stft->timed_input;
    const float scale = 2 / (float)size;

    if (range.to - range.from < size)
        memset(timed, 0, stft->size * sizeof(float));
    if (range.from >= range.to)
        return;

    const float dc = weighted_mean(input + range.from, stft->window + range.from,
                                   (size_t)(range.to - range.from));

    for (int64_t n = range.from; n < range.to; n++) {
        input[n] = (input[n] - dc) * scale;
        timed[n] = input[n] * stft->ramp[n];
    }
    stft->dc = dc;
}

/*
 * Computes the FFT with phases relative to the window's centre, and mirrors TAPS bins beyond each
 * end.
 */
static void transform(const struct stft *stft, const float *input, float complex *output)
{
    float complex *first = output + TAPS, *last = first + stft->bins - 1;

    kiss_fftr(stft->fft, input, (kiss_fft_cpx *)first);
    for (size_t k = 1; k < stft->bins; k += 2)
        first[k] = -first[k];
    for (int m = 1; m <= TAPS; m++) {
        first[-m] = conjf(first[m]);
        last[m] = conjf(last[-m]);
    }
}

/* These two see complex numbers as pairs of floats, which compilers vectorise better. */
static void apply_window(float *restrict to, const float *restrict bare, size_t bins)
{
    const float *x = bare + 2 * TAPS;

    for (ptrdiff_t i = 0; i < 2 * (ptrdiff_t)bins; i++)
        to[i] = x[i] + terms[1] / 2 * (x[i - 2] + x[i + 2]) + terms[2] / 2 * (x[i - 4] + x[i + 4]) +
                terms[3] / 2 * (x[i - 6] + x[i + 6]);
}

static void apply_slope(float *restrict to, const float *restrict bare, size_t bins)
{
    const float *x = bare + 2 * TAPS;

    for (ptrdiff_t i = 0; i < 2 * (ptrdiff_t)bins; i++)
        to[i] = terms[1] / 2 * (x[i - 2] - x[i + 2]) + terms[2] * (x[i - 4] - x[i + 4]) +
                terms[3] * 1.5F * (x[i - 6] - x[i + 6]);
}

/* Transforms `input` into a channel's spectra, and adds to the power. */
static void take_channel(struct stft *stft, size_t channel, struct sample_range range)
{
    const size_t first = channel * stft->bins;
    const float *plain = (const float *)(stft->plain + first);
    const float weight = 1 / (float)stft->channels;

    prepare_input(stft, range);
    if (channel == 0)
        memset(stft->power, 0, stft->bins * sizeof *stft->power);
    transform(stft, stft->input, stft->bare);
    apply_window((float *)(stft->plain + first), (const float *)stft->bare, stft->bins);
    apply_slope((float *)(stft->sloped + first), (const float *)stft->bare, stft->bins);
    transform(stft, stft->timed_input, stft->bare);
    apply_window((float *)(stft->timed + first), (const float *)stft->bare, stft->bins);
    for (size_t k = 0; k < stft->bins; k++)
        stft->power[k] +=
            weight * (plain[2 * k] * plain[2 * k] + plain[2 * k + 1] * plain[2 * k + 1]);
}

static void find_highest(struct stft *stft)
{
    float highest = 0;

    for (size_t k = 0; k < stft->bins; k++)
        highest = MAX(highest, stft->power[k]);
    stft->highest = highest;
}

void stft_take(struct stft *stft, const struct excerpt *excerpt, int64_t centre)
{
    const int64_t size = (int64_t)stft->size;

    stft->channels = excerpt->channels;
    for (size_t c = 0; c < stft->channels; c++)
        take_channel(stft, c, excerpt_copy(excerpt, c, centre - size / 2, size, stft->input));
    find_highest(stft);
}

void stft_take_mix(struct stft *stft, const struct excerpt *excerpt, int64_t centre)
{
    const int64_t size = (int64_t)stft->size, start = centre - size / 2;
    const struct sample_range range = excerpt_copy(excerpt, 0, start, size, stft->input);

    for (size_t c = 1; c < excerpt->channels; c++) {
        const float sign = excerpt->signal->is_inverted[c] ? -1 : 1;

        excerpt_copy(excerpt, c, start, size, stft->timed_input);
        for (size_t n = 0; n < stft->size; n++)
            stft->input[n] += sign * stft->timed_input[n];
    }
    stft->channels = 1;
    take_channel(stft, 0, range);
    find_highest(stft);
}
