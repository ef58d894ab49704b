#include "control/analysis/attacks.h"

#include <math.h>

#define LEAST_RISE 10.0   /* the power ahead over the power behind */
#define FAINT 1e-4        /* of the greatest recent power: a leap to less than this is no attack */
#define FORGETTING 0.9986 /* in each block, which makes 6 dB a second */
#define SILENCE 1e-14

/* These are in blocks. */
enum {
    AHEAD = 10,
    PATIENCE = 15,  /* a candidate waits this long for a better one */
    LEAST_GAP = 40, /* between two attacks */
    EARLIEST = 3,
    SLACK = 4, /* how far before its block an attack may be placed */
};

/* The treble looks further back, since in a low note it comes in pulses. */
static const int behind_blocks[ATTACK_BANDS] = {30, 50};

static int64_t block_size(const struct recording *recording)
{
    return (int64_t)(recording->rate / 1000);
}

static double power_at(const struct recording *recording, int band, int64_t sample)
{
    double sum = 0;

    for (size_t c = 0; c < recording_channels(recording); c++) {
        const float *x = signal_at(&recording->signal, c, sample);
        const double value = band == 0 ? x[0] : sample > 0 ? x[0] - x[-1] : 0;

        sum += value * value;
    }
    return sum / (double)recording_channels(recording);
}

static double energy_between(const struct recording *recording, int band, int64_t from, int64_t to)
{
    double sum = 0;

    for (int64_t n = from; n < to; n++)
        sum += power_at(recording, band, n);
    return sum;
}

static double mean_energy(const double *energy, int64_t from, int64_t to)
{
    double sum = 0;

    for (int64_t block = from; block < to; block++)
        sum += energy[block % ATTACK_BLOCKS];
    return sum / (double)(to - from);
}

static void consider(struct attack_finder *finder, int band, int64_t block)
{
    const double *energy = finder->energy[band];
    const double ahead = mean_energy(energy, block, block + AHEAD);
    const double behind = mean_energy(energy, MAX(block - behind_blocks[band], 0), block);
    const double rise = ahead / (behind + 1e-4 * ahead + SILENCE);

    /* Near the start there is less to compare with, and a low note's own swing might pass. */
    const double least = block < behind_blocks[band] ? LEAST_RISE * LEAST_RISE : LEAST_RISE;

    finder->loudest[band] = MAX(ahead, finder->loudest[band] * FORGETTING);
    if (block >= finder->quiet_until && rise > MAX(least, finder->best_rise) &&
        ahead > FAINT * finder->loudest[band]) {
        finder->best_rise = rise;
        finder->best_block = block;
        finder->best_band = band;
    }
}

/* Returns the likeliest sample at which one steady power gives way to a greater one. */
static int64_t place_attack(const struct attack_finder *finder, const struct recording *recording)
{
    const int64_t size = block_size(recording), block = finder->best_block;
    const int64_t from = MAX(block - 2 * AHEAD, 0) * size, to = (block + AHEAD) * size;
    const int64_t first = MAX(block - SLACK, EARLIEST - 1) * size;
    const double total = energy_between(recording, finder->best_band, from, to);
    const double floor = 1e-5 * total / (double)(to - from);
    double before = energy_between(recording, finder->best_band, from, first), least = INFINITY;
    int64_t best = first;

    for (int64_t n = first; n < to - size; n++) {
        const double early = (double)(n - from), late = (double)(to - n);
        const double cost =
            early * log(before / early + floor) + late * log(fabs(total - before) / late + floor);

        if (cost < least) {
            least = cost;
            best = n;
        }
        before += power_at(recording, finder->best_band, n);
    }
    return best;
}

int64_t attack_next(struct attack_finder *finder, const struct recording *recording, int64_t limit)
{
    const int64_t size = block_size(recording);

    while ((finder->blocks + 1) * size <= recording->signal.end &&
           (finder->blocks - AHEAD - PATIENCE - SLACK - 1) * size < limit) {
        const int64_t start = finder->blocks * size, block = finder->blocks + 1 - AHEAD;

        for (int band = 0; band < ATTACK_BANDS; band++) {
            finder->energy[band][finder->blocks % ATTACK_BLOCKS] =
                energy_between(recording, band, start, start + size);
            if (block >= EARLIEST)
                consider(finder, band, block);
        }
        finder->blocks++;
        if (finder->best_rise > 0 && block >= finder->best_block + PATIENCE) {
            finder->best_rise = 0;
            finder->quiet_until = finder->best_block + LEAST_GAP;
            return place_attack(finder, recording);
        }
    }
    return NO_ATTACK;
}
