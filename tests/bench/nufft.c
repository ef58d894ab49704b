/*
 * usage: nufft FRAMES ROWS
 *
 * A trial of steady partials by a non-uniform inverse FFT, in blocks of FRAMES that depend on no
 * other block, so that there is no added latency. Prints the partials that one core carries at
 * 48 kHz, and the purity in dB of the whole bank and of the worst single tone.
 *
 * With t counted from the middle of the block, a row is Re z e^(iwt). On a grid of 2 FRAMES bins,
 * with w at bin b + 1/2 + x and a short window K whose transform is k,
 *
 *     z e^(iwt) = 1/k(t) * sum over TAPS bins m near b of z K(m - b - 1/2 - x) e^(2 pi i m t /
 * size).
 *
 * Each of those weights K is a polynomial in x, the same for every b. So the rows of a bin need no
 * weights of their own: they only add up the moments z, z x, z x^2 ..., and the polynomials are
 * applied once a bin. z comes afresh from integers in each block, so a row has no running state.
 */
#include <kiss_fftr.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/clock.h"

#if defined(__AVX512F__)
#define LANES 16
#define EVERY_OTHER(i) FOUR(i), FOUR((i) + 8), FOUR((i) + 16), FOUR((i) + 24)
#elif defined(__AVX2__)
#define LANES 8
#define EVERY_OTHER(i) FOUR(i), FOUR((i) + 8)
#else
#define LANES 4
#define EVERY_OTHER(i) FOUR(i)
#endif
#define FOUR(i) (i), (i) + 2, (i) + 4, (i) + 6
#ifdef __clang__
#define ALTERNATE(a, b, first) __builtin_shufflevector(a, b, EVERY_OTHER(first))
#else
#define ALTERNATE(a, b, first) __builtin_shuffle(a, b, (ints){EVERY_OTHER(first)})
#endif
#define UNROLLED _Pragma("GCC unroll 16")

enum {
    RATE = 48000,
    CYCLE = RATE * 128, /* frequencies are whole numbers of 1/128 Hz */
    MAX_FRAMES = 1024,
    MAX_ROWS = 1 << 20,
    MAX_AGE = 1 << 22, /* in frames; after that the engine would anchor the phases again */
    TAPS = 8,
    MARGIN = TAPS / 2 - 1, /* bins below 0 */
    TERMS = 8,
    RUN_GROUPS = 32, /* a longer sum in float would lose purity */
    RING = 2 * RUN_GROUPS,
    ABREAST = LANES == 16 ? 4 : 2, /* as the registers allow */
    PARTS_AT_ONCE = LANES == 16 ? 2 : 1,
};

#define BETA 18.6 /* of the Kaiser-Bessel window */

typedef float floats __attribute__((vector_size(4 * LANES)));
typedef int32_t ints __attribute__((vector_size(4 * LANES)));
typedef uint32_t phases __attribute__((vector_size(4 * LANES))); /* 2^32 a cycle */

struct row {
    uint32_t freq, phase; /* of CYCLE a frame, and of CYCLE */
    float amp;
};

/* Rows of one bin. Spare lanes are silent. */
struct group {
    phases phase, step;
    floats step_fraction, amp, x;
};

struct bank {
    uint32_t frames, bin_bits;
    struct group *groups;
    uint32_t first[MAX_FRAMES + 1]; /* each bin's first group */
    float weights[TERMS][TAPS];     /* each tap's polynomial */
    float correction[MAX_FRAMES];   /* 1/k */
    kiss_fftr_cfg fft;
};

/* Consecutive groups of one bin. */
struct run {
    uint32_t first, end;
};

struct phasors {
    floats z[RING][2];
    uint32_t ready; /* groups */
    uint32_t age;   /* of the block's middle */
};

/* From -1 to 1. */
static double window(double x)
{
    double sum = 1;
    double term = 1;

    for (int k = 1; k < 60; k++)
        sum += term *= BETA * BETA * (1 - x * x) / (4 * k * k);
    return sum / sinh(BETA);
}

static double window_transform(double radians_a_bin)
{
    const double root = sqrt(BETA * BETA - pow(radians_a_bin * TAPS / 2, 2));

    return TAPS * sinh(root) / root / sinh(BETA);
}

/* Interpolates at Chebyshev's nodes: Newton's differences first, and powers of x from those. */
static void fit_tap(struct bank *bank, int tap)
{
    double x[TERMS], terms[TERMS];

    for (int i = 0; i < TERMS; i++) {
        x[i] = cos(TAU * (2 * i + 1) / (4 * TERMS)) / 2;
        terms[i] = window((tap - MARGIN - 0.5 - x[i]) * 2 / TAPS);
    }
    for (int k = 1; k < TERMS; k++)
        for (int i = TERMS - 1; i >= k; i--)
            terms[i] = (terms[i] - terms[i - 1]) / (x[i] - x[i - k]);
    for (int k = TERMS - 2; k >= 0; k--)
        for (int i = k; i < TERMS - 1; i++)
            terms[i] -= x[k] * terms[i + 1];
    for (int i = 0; i < TERMS; i++)
        bank->weights[i][tap] = (float)terms[i];
}

static void bank_init(struct bank *bank, uint32_t frames, uint32_t rows)
{
    bank->frames = frames;
    bank->bin_bits = (uint32_t)__builtin_ctz(2 * frames);
    bank->groups =
        aligned_alloc(CACHE_LINE, (rows / LANES + frames + ABREAST) * sizeof(struct group));
    bank->fft = kiss_fftr_alloc(2 * (int)frames, 1, NULL, NULL);
    for (int tap = 0; tap < TAPS; tap++)
        fit_tap(bank, tap);
    for (uint32_t n = 0; n < frames; n++)
        bank->correction[n] =
            (float)(0.5 / window_transform(TAU * (n - frames / 2.0) / 2 / frames));
}

static uint64_t turns(uint32_t part_of_cycle)
{
    return (uint64_t)(((uint128)part_of_cycle << 64) / CYCLE);
}

static void bank_fill(struct bank *bank, const struct row *rows, uint32_t count)
{
    uint32_t filled[MAX_FRAMES] = {0};

    for (uint32_t i = 0; i < count; i++)
        filled[turns(rows[i].freq) >> (64 - bank->bin_bits)]++;
    for (uint32_t bin = 0; bin < bank->frames; bin++)
        bank->first[bin + 1] = bank->first[bin] + (filled[bin] + LANES - 1) / LANES;
    memset(bank->groups, 0, (bank->first[bank->frames] + ABREAST) * sizeof(struct group));
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t step = turns(rows[i].freq);
        const uint64_t bin = step >> (64 - bank->bin_bits);
        const uint32_t place = --filled[bin];
        struct group *group = &bank->groups[bank->first[bin] + place / LANES];

        group->phase[place % LANES] = (uint32_t)(turns(rows[i].phase) >> 32);
        group->step[place % LANES] = (uint32_t)(step >> 32);
        group->step_fraction[place % LANES] = (float)(uint32_t)step * 0x1p-32F;
        group->amp[place % LANES] = rows[i].amp;
        group->x[place % LANES] = (float)((double)(step << bank->bin_bits) * 0x1p-64 - 0.5);
    }
}

/*
 * z = amp (sin p - i cos p). Half a cycle only changes the sign, so p is within a quarter of 0.
 * Each stage waits for the one before, so several groups go through them abreast.
 */
static inline void phasors(floats z[ABREAST][2], const struct group *groups, uint32_t age)
{
    static const float terms[][2] = {{0.000150360313F, -0.000858162536F},
                                     {-0.00467107957F, 0.0208105706F},
                                     {0.0796874836F, -0.253650711F},
                                     {-0.645963013F, 1.23369821F},
                                     {1.57079625F, -0.999999953F}};
    floats amp[ABREAST], p[ABREAST], sums[ABREAST][2];

    UNROLLED
    for (int i = 0; i < ABREAST; i++) {
        const ints carried = __builtin_convertvector(groups[i].step_fraction * (float)age, ints);
        const phases phase = groups[i].phase + groups[i].step * age + (phases)carried;

        amp[i] = (floats)((phases)groups[i].amp ^ ((phase + (1U << 30)) & 1U << 31));
        p[i] = __builtin_convertvector((ints)(phase << 1), floats) * 0x1p-31F;
    }
    UNROLLED
    for (size_t term = 1; term < COUNT_OF(terms); term++) {
        UNROLLED
        for (int j = 0; j < 2 * ABREAST; j++) {
            const floats square = p[j / 2] * p[j / 2];
            floats *sum = &sums[j / 2][j % 2];

            *sum = (term == 1 ? square * terms[0][j % 2] : square * *sum) + terms[term][j % 2];
        }
    }
    UNROLLED
    for (int i = 0; i < ABREAST; i++) {
        z[i][0] = amp[i] * p[i] * sums[i][0];
        z[i][1] = amp[i] * sums[i][1];
    }
}

/* The phasors are worked out ahead of their use, and without regard to where bins end. */
static inline void phasors_reach(struct phasors *ring, const struct bank *bank, uint32_t end)
{
    for (; ring->ready < end; ring->ready += ABREAST)
        phasors(&ring->z[ring->ready % RING], &bank->groups[ring->ready], ring->age);
}

/* Leaves the total of sums[i] in lane i of them all, taken as one array. */
static inline void add_across(floats sums[2 * TERMS])
{
    UNROLLED
    for (size_t count = TERMS; count * LANES >= 2 * TERMS; count /= 2) {
        UNROLLED
        for (size_t i = 0; i < count; i++)
            sums[i] = ALTERNATE(sums[2 * i], sums[2 * i + 1], 0) +
                      ALTERNATE(sums[2 * i], sums[2 * i + 1], 1);
    }
}

/* Of the real parts and the imaginary ones, from `first` up to `end`. Lanes are rows. */
static inline void sum_parts(floats *sums, int first, int end, const struct phasors *ring,
                             const struct bank *bank, struct run run)
{
    for (uint32_t g = run.first; g < run.end; g++) {
        const floats x = bank->groups[g].x;
        const floats x2 = x * x;
        const floats even[TERMS / 2] = {{0}, x2, x2 * x2, x2 * x2 * x2};

        UNROLLED
        for (int part = first; part < end; part++) {
            const floats z = ring->z[g % RING][part];

            sums[part * TERMS] += z;
            sums[part * TERMS + 1] += z * x;
            UNROLLED
            for (int k = 2; k < TERMS; k++)
                sums[part * TERMS + k] += (k % 2 ? z * x : z) * even[k / 2];
        }
    }
}

static inline void add_moments(floats *moments, const struct phasors *ring, const struct bank *bank,
                               struct run run)
{
    floats sums[2 * TERMS] = {{0}};

    UNROLLED
    for (int part = 0; part < 2; part += PARTS_AT_ONCE)
        sum_parts(sums, part, part + PARTS_AT_ONCE, ring, bank, run);
    add_across(sums);
    UNROLLED
    for (size_t i = 0; i < 2 * TERMS / LANES; i++)
        moments[i] += sums[i];
}

static inline void spread(float *grid, const float *moments, const float weights[TERMS][TAPS])
{
#pragma omp simd
    for (int tap = 0; tap < TAPS; tap++) {
        float sum = 0;

        UNROLLED
        for (int k = TERMS - 1; k >= 0; k--)
            sum += moments[k] * weights[k][tap];
        grid[tap] += sum;
    }
}

/* The output is real, so what was spread past either end of the band comes back mirrored. */
static void transform(const struct bank *bank, const float *re, const float *im, float *out)
{
    const int frames = (int)bank->frames;
    kiss_fft_cpx bins[MAX_FRAMES + 1];
    float wave[2 * MAX_FRAMES];

    for (int m = 0; m <= frames; m++)
        bins[m] = (kiss_fft_cpx){re[m], im[m]};
    for (int m = 0; m <= MARGIN; m++) {
        bins[m] = (kiss_fft_cpx){re[m] + re[-m], im[m] - im[-m]};
        bins[frames - m] =
            (kiss_fft_cpx){re[frames - m] + re[frames + m], im[frames - m] - im[frames + m]};
    }
    kiss_fftri(bank->fft, bins, wave);
    for (int n = 0; n < frames / 2; n++) {
        out[n] = wave[n + frames * 3 / 2] * bank->correction[n];
        out[n + frames / 2] = wave[n] * bank->correction[n + frames / 2];
    }
}

static void bank_render(const struct bank *bank, uint32_t start, float *out)
{
    float grid[2][MAX_FRAMES + TAPS];
    struct phasors ring;

    ring.ready = 0;
    ring.age = start + bank->frames / 2;
    for (int part = 0; part < 2; part++)
        memset(grid[part], 0, (bank->frames + TAPS) * sizeof(float));
    for (uint32_t bin = 0; bin < bank->frames; bin++) {
        const uint32_t end = bank->first[bin + 1];
        union {
            floats vectors[2 * TERMS / LANES];
            float parts[2][TERMS];
        } moments = {0};

        if (bank->first[bin] == end)
            continue;
        for (uint32_t g = bank->first[bin]; g < end; g += RUN_GROUPS) {
            const struct run run = {g, MIN(end, g + RUN_GROUPS)};

            phasors_reach(&ring, bank, run.end);
            add_moments(moments.vectors, &ring, bank, run);
        }
        for (int part = 0; part < 2; part++)
            spread(&grid[part][bin], moments.parts[part], bank->weights);
    }
    transform(bank, grid[0] + MARGIN, grid[1] + MARGIN, out);
}

static uint32_t random_below(uint64_t *seed, uint32_t limit)
{
    *seed = *seed * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)((*seed >> 32) * limit >> 32);
}

static struct row random_row(uint64_t *seed, uint32_t freq)
{
    const uint32_t phase = random_below(seed, CYCLE);

    return (struct row){freq, phase, 0.5F + (float)random_below(seed, 1000) / 2000};
}

/* Against exact sines, on every `stride`th frame of some blocks from all over a phase's life. */
static double purity(struct bank *bank, const struct row *rows, uint32_t count, uint32_t blocks,
                     uint32_t stride)
{
    uint64_t seed = rows[0].freq;
    float out[MAX_FRAMES];
    double signal = 0;
    double error = 0;

    bank_fill(bank, rows, count);
    for (uint32_t block = 0; block < blocks; block++) {
        const uint32_t start = random_below(&seed, MAX_AGE - MAX_FRAMES);

        bank_render(bank, start, out);
        for (uint64_t n = block % stride; n < bank->frames; n += stride) {
            double exact = 0;

            for (const struct row *row = rows; row < rows + count; row++)
                exact += row->amp * sin(TAU / CYCLE *
                                        (double)((row->phase + (start + n) * row->freq) % CYCLE));
            signal += exact * exact;
            error += pow(out[n] - exact, 2);
        }
    }
    return 10 * log10(signal / error);
}

/* About 2000 tones from 1 Hz to just under half the rate, and the edge of every bin. */
static double worst_tone(struct bank *bank)
{
    const uint32_t blocks = MAX(8, 2048 / bank->frames);
    uint64_t seed = 2;
    double worst = INFINITY;

    for (uint32_t freq = 128; freq < CYCLE / 2; freq += 1537) {
        const struct row row = random_row(&seed, freq);

        worst = fmin(worst, purity(bank, &row, 1, blocks, 1));
    }
    for (uint32_t bin = 1; bin < bank->frames; bin++) {
        const struct row row = random_row(&seed, CYCLE / 2 / bank->frames * bin - bin % 2);

        worst = fmin(worst, purity(bank, &row, 1, blocks, 1));
    }
    return worst;
}

/* The best of several short spells. */
static double speed(const struct bank *bank, uint32_t rows)
{
    float out[MAX_FRAMES];
    double best = 0;

    for (int spell = 0; spell < 10; spell++) {
        const uint32_t frames = bank->frames * (1 + (1U << 24) / (rows + 4 * bank->frames));
        const int64_t began_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);

        for (uint32_t start = 0; start < frames; start += bank->frames) {
            bank_render(bank, start % MAX_AGE, out);
            __asm__ volatile("" : : "r"(out) : "memory");
        }
        best = fmax(best, frames * 1e9 / (double)(clock_ns(CLOCK_THREAD_CPUTIME_ID) - began_ns));
    }
    return best / RATE * rows;
}

int main(int argc, char **argv)
{
    static struct bank bank;
    static struct row rows[MAX_ROWS];
    const uint32_t frames = argc == 3 ? (uint32_t)strtoul(argv[1], NULL, 10) : 0;
    const uint32_t count = argc == 3 ? (uint32_t)strtoul(argv[2], NULL, 10) : 0;
    uint64_t seed = 1;

    if (frames < 16 || frames > MAX_FRAMES || frames & (frames - 1) || !count || count > MAX_ROWS) {
        fprintf(stderr, "usage: nufft FRAMES ROWS: a power of 2 from 16 to %d, and 1 to %d\n",
                MAX_FRAMES, MAX_ROWS);
        return 2;
    }
    for (uint32_t i = 0; i < count; i++)
        rows[i] = random_row(&seed, 20 * 128 + random_below(&seed, 19980 * 128));
    bank_init(&bank, frames, count);

    const double tone = worst_tone(&bank);
    const double whole = purity(&bank, rows, count, count > 100000 ? 8 : 32, frames / 16 + 1);

    printf("%.0f %.1f %.1f\n", speed(&bank, count), whole, tone);
    return 0;
}
