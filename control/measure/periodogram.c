#include "control/measure/periodogram.h"

#include <kiss_fftr.h>
#include <stdlib.h>
#include <string.h>

static void make_window(struct periodogram *spectrum, size_t length, size_t size)
{
    const double complex turn = cexp(I * TAU / (double)length);
    double complex phasor = csqrt(turn);

    if (size > spectrum->capacity) {
        free(spectrum->window);
        spectrum->window = allocate(5 * size + 8, sizeof(float));
        spectrum->input = spectrum->window + size;
        spectrum->sides[0] = (void *)(spectrum->input + size);
        spectrum->sides[1] = spectrum->sides[0] + size / 2 + 1;
        spectrum->power = (void *)(spectrum->sides[1] + size / 2 + 1);
        spectrum->capacity = size;
    }
    for (size_t n = 0; n < length; n++, phasor *= turn)
        spectrum->window[n] =
            (float)(0.34 - 0.5 * creal(phasor) + 0.16 * creal(phasor) * creal(phasor));
    spectrum->length = length;
}

static kiss_fftr_cfg plan_for(struct periodogram *spectrum, size_t bits)
{
    size_t bytes = 0;

    if (!spectrum->plans[bits]) {
        kiss_fftr_alloc(1 << bits, 0, NULL, &bytes);
        spectrum->plans[bits] = kiss_fftr_alloc(1 << bits, 0, allocate(bytes, 1), &bytes);
    }
    return spectrum->plans[bits];
}

void periodogram_take(struct periodogram *spectrum, const struct take *take, double centre_seconds,
                      double length_seconds)
{
    const size_t length = MAX((size_t)(length_seconds * take->rate), 16);
    const int64_t start = llround(centre_seconds * take->rate) - (int64_t)length / 2;
    const size_t first = (size_t)CLAMP(-start, 0, (int64_t)length);
    const size_t end = (size_t)CLAMP((int64_t)take->count - start, (int64_t)first, (int64_t)length);
    size_t bits = 4;
    double energy = 1e-9;

    while ((size_t)1 << bits < length)
        bits++;

    const size_t size = (size_t)1 << bits;

    if (length != spectrum->length)
        make_window(spectrum, length, size);
    for (size_t n = first; n < end; n++)
        energy += spectrum->window[n] * spectrum->window[n];

    const float scale = (float)(2 / sqrt(energy * (double)size));

    spectrum->bins = size / 2;
    spectrum->channels = take->channels;
    spectrum->bin_hz = take->rate / (double)size;
    spectrum->lobe_hz = LOBE_WIDTH * take->rate / (double)length;
    memset(spectrum->input, 0, size * sizeof(float));
    memset(spectrum->power, 0, spectrum->bins * sizeof(float));
    for (size_t c = 0; c < take->channels; c++) {
        const float complex *side = spectrum->sides[c];

        for (size_t n = first; n < end; n++)
            spectrum->input[n] = scale * spectrum->window[n] * take->samples[c][start + (int64_t)n];
        kiss_fftr(plan_for(spectrum, bits), spectrum->input, (void *)spectrum->sides[c]);
        for (size_t bin = 0; bin < spectrum->bins; bin++)
            spectrum->power[bin] +=
                crealf(side[bin]) * crealf(side[bin]) + cimagf(side[bin]) * cimagf(side[bin]);
    }
}

void periodogram_free(struct periodogram *spectrum)
{
    free(spectrum->window);
    for (size_t bits = 0; bits < COUNT_OF(spectrum->plans); bits++)
        free(spectrum->plans[bits]);
    *spectrum = (struct periodogram){0};
}

size_t periodogram_bin(const struct periodogram *spectrum, double hz)
{
    return (size_t)CLAMP(ceil(hz / spectrum->bin_hz), 0, (double)spectrum->bins);
}

double periodogram_sum(const struct periodogram *spectrum, size_t first, size_t end)
{
    double sum = 0;

    for (size_t bin = first; bin < end; bin++)
        sum += spectrum->power[bin];
    return sum;
}

void periodogram_add_stereo(const struct periodogram *spectrum, size_t first, size_t end,
                            double weight, struct stereo_sums *sums)
{
    for (size_t bin = first; spectrum->channels == 2 && bin < end; bin++) {
        const double complex left = spectrum->sides[0][bin], right = spectrum->sides[1][bin];

        sums->power[0] += weight * creal(left * conj(left));
        sums->power[1] += weight * creal(right * conj(right));
        sums->cross += weight * right * conj(left);
    }
}

double periodogram_peak_hz(const struct periodogram *spectrum, size_t bin)
{
    const double below = log(spectrum->power[bin - 1] + 1e-30),
                 at = log(spectrum->power[bin] + 1e-30);
    const double above = log(spectrum->power[bin + 1] + 1e-30), bend = 2 * at - below - above;

    return ((double)bin + (bend > 0 ? CLAMP((above - below) / (2 * bend), -0.5, 0.5) : 0)) *
           spectrum->bin_hz;
}
