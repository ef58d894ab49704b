/* The sines in a spectrum, and how well sines describe it. Never on the audio or control thread. */
#pragma once

#include "control/analysis/stft.h"

enum {
    MAX_PEAKS = 1000,
    QUADRATURE = 12, /* points in each half of the window */
};

/* A sine, as measured at the centre of the window. */
struct peak {
    double freq;
    float chirp; /* Hz per second */
    float amp;
    float phase; /* of the cosine, in cycles, in the channel where it is loudest */
    float pan;
    float tonality; /* above 0 if it looks more like a tone than like a peak of noise */
    float complex channels[MAX_SIGNAL_CHANNELS]; /* its phasor in each, to a common scale */
};

struct peaks {
    struct peak items[MAX_PEAKS]; /* in order of frequency */
    size_t count, channels;
    float weights[QUADRATURE];
};

void peaks_init(struct peaks *peaks);

/* Finds the peaks whose amplitude reaches `floor`, and keeps at most the `most` loudest of them. */
void peaks_find(struct peaks *peaks, const struct stft *stft, float floor, size_t most);

/*
 * Returns the power that is left unexplained when each peak is fitted with one smooth sine. It can
 * be compared between windows of different lengths.
 */
float peaks_misfit(const struct stft *stft);
