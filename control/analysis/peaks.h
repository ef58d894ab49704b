/* The sines in a spectrum, and how well sines describe it. Offline only, on the main thread. */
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
    float phase; /* of the cosine, in cycles */
};

struct peaks {
    struct peak items[MAX_PEAKS]; /* in order of frequency */
    size_t count;
    float weights[QUADRATURE];
};

void peaks_init(struct peaks *peaks);

/* Finds the peaks whose amplitude reaches `floor`, and keeps the loudest MAX_PEAKS of them. */
void peaks_find(struct peaks *peaks, const struct stft *stft, float floor);

/*
 * Returns the power that is left unexplained when each peak is fitted with one smooth sine. It can
 * be compared between windows of different lengths.
 */
float peaks_misfit(const struct stft *stft);
