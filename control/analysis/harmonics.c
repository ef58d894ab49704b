#include "control/analysis/harmonics.h"

#include <math.h>

#define CLEAR 0.3F      /* the tonality of a peak that has a say in the fundamental */
#define TOLERANCE 0.05  /* of the fundamental, for such a peak */
#define LEAST_SHARE 0.8 /* of their amplitude must be in harmonics */
#define NEAR_BINS 0.4   /* how near to its place a harmonic is */
#define BONUS 0.8F

enum {
    HIGHEST_LOUDEST = 8, /* the highest harmonic that the loudest peak can be */
    MOST_MISSING = 4,    /* the series ends after this many missing harmonics in a row */
};

static bool explains(const struct peaks *peaks, double fundamental)
{
    double total = 0, explained = 0;
    size_t count = 0;

    for (const struct peak *peak = peaks->items; peak < peaks->items + peaks->count; peak++) {
        if (peak->tonality < CLEAR)
            continue;

        const double place = peak->freq / fundamental;
        const bool fits = place > 0.5 && fabs(place - rint(place)) < TOLERANCE * sqrt(place);

        total += peak->amp;
        explained += fits ? peak->amp : 0;
        count += fits;
    }
    return count > 1 && explained > LEAST_SHARE * total;
}

/* Returns 0 if there is none whose harmonics the window can tell apart. */
static double find_fundamental(const struct peaks *peaks, double bin_hz)
{
    const struct peak *loudest = NULL;

    for (const struct peak *peak = peaks->items; peak < peaks->items + peaks->count; peak++)
        if (peak->tonality >= CLEAR && (!loudest || peak->amp > loudest->amp))
            loudest = peak;
    for (int k = 1; loudest && k <= HIGHEST_LOUDEST && loudest->freq > k * 3 * bin_hz; k++)
        if (explains(peaks, loudest->freq / k))
            return loudest->freq / k;
    return 0;
}

void harmonics_favour(struct peaks *peaks, double bin_hz)
{
    double fundamental = find_fundamental(peaks, bin_hz), sum = 0, weights = 0, last = 0;

    /* Each harmonic refines the fundamental for those above it. */
    for (size_t i = 0; fundamental > 0 && i < peaks->count; i++) {
        struct peak *peak = &peaks->items[i];
        const double k = rint(peak->freq / fundamental);

        if (k > last + 1 + (double)MOST_MISSING)
            return;
        if (k < 1 || fabs(peak->freq - k * fundamental) > NEAR_BINS * bin_hz)
            continue;
        peak->tonality += BONUS;
        last = k;
        sum += peak->amp * k * k * peak->freq;
        weights += peak->amp * k * k * k;
        fundamental = sum / weights;
    }
}
