/* The sines in a spectrum, and how well sines describe it. */
#pragma once

#include "control/analysis/stft.h"

enum {
    MAX_PEAKS = 1000,
    QUADRATURE = 12, /* points in each half of the window */
};

/* At the centre of the window. */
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

/* The loudest MAX_PEAKS of those whose amplitude reaches `floor`. */
void peaks_find(struct peaks *peaks, const struct stft *stft, float floor);

/* The power that one smooth sine to a peak leaves unexplained. Comparable between windows. */
float peaks_misfit(const struct stft *stft);
