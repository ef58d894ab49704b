/* Short-time spectra of a recording, at one window length. Never on the audio or control thread. */
#pragma once

#include <complex.h>
#include <kiss_fftr.h>

#include "control/analysis/excerpt.h"

/* This is half the width of the window's main lobe. Partials so many bins apart are resolved. */
#define LOBE_BINS 4

/*
 * Time u runs from -1/2 to 1/2 across the window w(u), and is 0 at its centre. A steady cosine in
 * the middle of a bin gives that bin of `plain` its amplitude and its phase at the centre.
 */
struct stft {
    size_t size, bins;
    size_t channels; /* in the latest spectra, which follow each other in the next three arrays */
    double bin_hz;
    float complex *plain, *timed, *sloped; /* through w(u), u w(u) and w'(u) / 2 pi i */
    float *power;                          /* of `plain`, as a mean over the channels */
    float dc;      /* what was taken out of the samples, of the last channel */
    float highest; /* of `power` */

    kiss_fftr_cfg fft;
    float *window, *ramp, *input, *timed_input; /* `ramp` is u */
    float complex *bare;                        /* without the window */
};

/* Returns the window's value at u. Its mean is 1. */
double stft_window(double u);

void stft_open(struct stft *stft, double rate, double resolution_hz, size_t channels);
void stft_close(struct stft *stft);

/* Computes the spectra of the samples around `centre`, without their DC. */
void stft_take(struct stft *stft, const struct excerpt *excerpt, int64_t centre);

/* The same for a mix of the channels, which is quicker, but in which single partials may cancel. */
void stft_take_mix(struct stft *stft, const struct excerpt *excerpt, int64_t centre);

static inline float squared(float complex z)
{
    return crealf(z) * crealf(z) + cimagf(z) * cimagf(z);
}

/* Multiplies without the checks for infinities that make C's complex operator slow. */
static inline float complex times(float complex a, float complex b)
{
    return __builtin_complex(crealf(a) * crealf(b) - cimagf(a) * cimagf(b),
                             crealf(a) * cimagf(b) + cimagf(a) * crealf(b));
}
