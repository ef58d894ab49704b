/*
 * usage: methods NAME FREQ FILE
 *
 * The classic ways to make a sine, each as a bank that the compiler is free to vectorise. Writes
 * the first second of one oscillator and the second that follows an hour, as doubles, and prints
 * how many oscillators one core carries at 48 kHz.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/sleep.h"

enum {
    RATE = 48000,
    ROWS = 1024,
    TABLE_BITS = 12,
    TABLE_SIZE = 1 << TABLE_BITS,
};

struct bank {
    double angle[ROWS], step[ROWS];                 /* sin() */
    double a[ROWS], y1[ROWS], y2[ROWS];             /* the recurrence in double ... */
    float fa[ROWS], f1[ROWS], f2[ROWS];             /* ... and in float */
    float re[ROWS], im[ROWS], dre[ROWS], dim[ROWS]; /* the rotation */
    uint32_t phase[ROWS], increment[ROWS];          /* the quarter-wave table */
    float phasor[ROWS], rise[ROWS];                 /* the float phasor */
    float quarter[TABLE_SIZE / 4 + 2], table[TABLE_SIZE + 1];
};

static void bank_init(struct bank *bank, double freq)
{
    for (int i = 0; i < ROWS; i++) {
        const double cycles = (freq + i) / (double)RATE;
        const double w = TAU * cycles;

        bank->step[i] = w;
        bank->fa[i] = (float)(bank->a[i] = 2 * cos(w));
        bank->f1[i] = (float)(bank->y1[i] = sin(-w));
        bank->f2[i] = (float)(bank->y2[i] = sin(-2 * w));
        bank->re[i] = 1;
        bank->dre[i] = (float)cos(w);
        bank->dim[i] = (float)sin(w);
        bank->increment[i] = (uint32_t)llround(cycles * 0x1p32);
        bank->rise[i] = (float)cycles;
    }
    for (size_t i = 0; i < COUNT_OF(bank->table); i++)
        bank->table[i] = (float)sin(TAU * (double)i / (double)TABLE_SIZE);
    memcpy(bank->quarter, bank->table, sizeof bank->quarter);
}

static inline double library(struct bank *b, int i)
{
    const double y = sin(b->angle[i]);

    b->angle[i] += b->step[i];
    b->angle[i] -= b->angle[i] >= TAU ? TAU : 0;
    return y;
}

static inline double recurrence_double(struct bank *b, int i)
{
    const double y = b->a[i] * b->y1[i] - b->y2[i];

    b->y2[i] = b->y1[i];
    return b->y1[i] = y;
}

static inline float recurrence_float(struct bank *b, int i)
{
    const float y = b->fa[i] * b->f1[i] - b->f2[i];

    b->f2[i] = b->f1[i];
    return b->f1[i] = y;
}

/* Near 1, (3 - x) / 2 is close to 1 / sqrt(x), and holds the length of the vector there. */
static inline float rotation(struct bank *b, int i)
{
    const float y = b->im[i];
    const float re = b->dre[i] * b->re[i] - b->dim[i] * y;
    const float im = b->dre[i] * y + b->dim[i] * b->re[i];
    const float gain = (3 - (re * re + im * im)) / 2;

    b->re[i] = re * gain;
    b->im[i] = im * gain;
    return y;
}

static inline float quarter_table(struct bank *b, int i)
{
    const uint32_t phase = b->phase[i];
    const uint32_t x = phase >> 30 & 1 ? (1U << 30) - phase % (1U << 30) : phase % (1U << 30);
    const int index = (int)(x >> (32 - TABLE_BITS));
    const float fraction = (float)(int)(x << TABLE_BITS >> 8) * 0x1p-24F;
    const float y = b->quarter[index] + (b->quarter[index + 1] - b->quarter[index]) * fraction;

    b->phase[i] += b->increment[i];
    return phase >> 31 ? -y : y;
}

static inline float float_phasor(struct bank *b, int i)
{
    const float position = b->phasor[i] * (float)TABLE_SIZE;
    const int index = (int)position;
    const float next = b->phasor[i] + b->rise[i];

    b->phasor[i] = next >= 1 ? next - 1 : next;
    return b->table[index] + (b->table[index + 1] - b->table[index]) * (position - (float)index);
}

/* One sample of the first oscillator, and one of the whole bank. */
#define DEFINE(method, type)                                                                       \
    static double method##_one(struct bank *bank)                                                  \
    {                                                                                              \
        return method(bank, 0);                                                                    \
    }                                                                                              \
    static double method##_all(struct bank *bank)                                                  \
    {                                                                                              \
        type sum = 0;                                                                              \
        _Pragma("omp simd reduction(+ : sum)") for (int i = 0; i < ROWS; i++) sum +=               \
            method(bank, i);                                                                       \
        return sum;                                                                                \
    }

DEFINE(library, double)
DEFINE(recurrence_double, double)
DEFINE(recurrence_float, float)
DEFINE(rotation, float)
DEFINE(quarter_table, float)
DEFINE(float_phasor, float)

#define ENTRY(method)                                                                              \
    {                                                                                              \
#method, method##_one, method##_all                                                        \
    }

static const struct method {
    const char *name;
    double (*one)(struct bank *bank);
    double (*all)(struct bank *bank);
} methods[] = {ENTRY(library),  ENTRY(recurrence_double), ENTRY(recurrence_float),
               ENTRY(rotation), ENTRY(quarter_table),     ENTRY(float_phasor)};

static void measure(const struct method *method, struct bank *bank, FILE *file)
{
    volatile double sink = 0;
    double frames = 0;

    for (long n = 0; n < 3601L * RATE; n++) {
        const double y = method->one(bank);

        if (n < RATE || n >= 3600L * RATE)
            fwrite(&y, sizeof y, 1, file);
    }
    const int64_t began_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);

    while (clock_ns(CLOCK_THREAD_CPUTIME_ID) - began_ns < NS_PER_SECOND / 5) {
        for (int n = 0; n < 1000; n++)
            sink = sink + method->all(bank);
        frames += 1000;
    }
    printf("%.0f\n", frames / (double)RATE * (double)ROWS * 1e9 /
                         (double)(clock_ns(CLOCK_THREAD_CPUTIME_ID) - began_ns));
}

int main(int argc, char **argv)
{
    static struct bank bank;

    for (size_t i = 0; argc == 4 && i < COUNT_OF(methods); i++) {
        FILE *file = strcmp(argv[1], methods[i].name) == 0 ? fopen(argv[3], "wb") : NULL;

        if (file) {
            bank_init(&bank, strtod(argv[2], NULL));
            measure(&methods[i], &bank, file);
            return fclose(file) != 0;
        }
    }
    return EXIT_FAILURE;
}
