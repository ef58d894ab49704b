/* Finds the harmonics among the peaks of one spectrum. Never on the audio or control thread. */
#pragma once

#include "control/analysis/peaks.h"

/*
 * If the clear tones have a fundamental, raises the tonality of each peak that lies on one of its
 * harmonics. A weak harmonic stays there from frame to frame, and a peak of noise does not.
 */
void harmonics_favour(struct peaks *peaks, double bin_hz);
