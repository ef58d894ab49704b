#include "control/model/wavetable.h"

#include <complex.h>
#include <kiss_fft.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/free_memory.h"
#include "control/base/limits.h"
#include "control/base/memory.h"

#define SILENCE 1e-6F
#define FAINT 1e-5F /* the phase of a harmonic below this may be that of rounding noise */

/*
 * KISS FFT takes quadratic time for a prime length, and a cycle can have any. So the transform is
 * Bluestein's: a convolution with a chirp, at a length that suits the FFT.
 */
struct transform {
    size_t cycle, size;
    kiss_fft_cfg plan;
    float complex *chirp;            /* `cycle` values */
    kiss_fft_cpx *filter, *in, *out; /* `size` values each */
};

static kiss_fft_cpx to_kiss(float complex value)
{
    return (kiss_fft_cpx){crealf(value), cimagf(value)};
}

static float complex from_kiss(kiss_fft_cpx value)
{
    return value.r + value.i * I;
}

static void transform_init(struct transform *transform, size_t cycle)
{
    const size_t size = (size_t)kiss_fft_next_fast_size((int)(2 * cycle));

    *transform = (struct transform){
        cycle,
        size,
        kiss_fft_alloc((int)size, 0, NULL, NULL),
        allocate(cycle, sizeof *transform->chirp),
        allocate(size, sizeof *transform->filter),
        allocate(size, sizeof *transform->in),
        allocate(size, sizeof *transform->out),
    };
    if (!transform->plan)
        out_of_memory();
    for (size_t i = 0; i < cycle; i++) {
        const double cycles = (double)((uint64_t)i * i % (2 * cycle)) / (double)(2 * cycle);

        transform->chirp[i] = (float complex)cexp(-TAU * cycles * (double complex)I);
        transform->in[i] = transform->in[(size - i) % size] = to_kiss(conjf(transform->chirp[i]));
    }
    kiss_fft(transform->plan, transform->in, transform->filter);
}

static void transform_free(struct transform *transform)
{
    kiss_fft_free(transform->plan);
    free(transform->chirp);
    free(transform->filter);
    free(transform->in);
    free(transform->out);
}

/* Gives the first `count` harmonics of one cycle, as the amplitudes and phases of sines. */
static void transform_cycle(const struct transform *transform, const double *samples, size_t count,
                            float *amps, float *phases)
{
    const size_t size = transform->size;
    const float scale = 2 / ((float)transform->cycle * (float)size);

    memset(transform->in, 0, size * sizeof *transform->in);
    for (size_t i = 0; i < transform->cycle; i++)
        transform->in[i] = to_kiss((float)samples[i] * transform->chirp[i]);
    kiss_fft(transform->plan, transform->in, transform->out);
    for (size_t i = 0; i < size; i++)
        transform->in[i] = to_kiss(from_kiss(transform->out[i]) * from_kiss(transform->filter[i]));
    /* A second forward transform is the inverse one, read backwards. */
    kiss_fft(transform->plan, transform->in, transform->out);
    for (size_t n = 1; n <= count; n++) {
        const float complex sine = from_kiss(transform->out[size - n]) * transform->chirp[n] * I;
        const float amp = cabsf(sine) * scale;

        amps[n - 1] = amp < SILENCE ? 0 : amp;
        phases[n - 1] = (float)(cargf(sine) / TAU);
    }
}

/* A note keeps the phases that it starts with, so each harmonic needs a real one in every frame. */
static void survey_harmonic(struct wavetable *table, size_t harmonic)
{
    const size_t end = (size_t)table->frames * table->harmonics;
    size_t loudest = harmonic;

    for (size_t i = harmonic; i < end; i += table->harmonics)
        if (table->amps[i] > table->amps[loudest])
            loudest = i;
    table->peaks[harmonic] = table->amps[loudest];
    for (size_t i = harmonic; i < end; i += table->harmonics)
        if (table->amps[i] < fminf(FAINT, table->amps[loudest] / 10))
            table->phases[i] = table->phases[loudest];
}

static void empty_wavetable(void *asset)
{
    struct wavetable *table = asset;

    free(table->amps);
    free(table->phases);
    free(table->peaks);
    free(table->cycle);
}

struct wavetable *wavetable_of_cycle(struct table *cycle)
{
    struct wavetable *table = asset_create(sizeof *table, empty_wavetable);

    table->cycle = cycle;
    return table;
}

struct wavetable *wavetable_create(const struct wave_file *file, struct wave_cut cut,
                                   struct error *error)
{
    const size_t harmonics = MIN((cut.cycle - 1) / 2, MAX_PARTIALS);
    const size_t count = cut.frames * harmonics;
    struct transform transform;

    if (harmonics == 0) {
        error_set(error, "a cycle has 3 to %d samples, not %zu", MAX_CYCLE, cut.cycle);
        return NULL;
    }
    if (file->count > SMALL_WAVE_FILE && !free_memory_allows(2 * count * sizeof(float), error))
        return NULL;

    struct wavetable *table = asset_create(sizeof *table, empty_wavetable);

    table->frames = (uint32_t)cut.frames;
    table->harmonics = (uint32_t)harmonics;
    table->amps = allocate(count, sizeof *table->amps);
    table->phases = allocate(count, sizeof *table->phases);
    table->peaks = allocate(harmonics, sizeof *table->peaks);
    transform_init(&transform, cut.cycle);
    for (size_t frame = 0; frame < cut.frames; frame++)
        transform_cycle(&transform, file->samples + frame * cut.cycle, harmonics,
                        table->amps + frame * harmonics, table->phases + frame * harmonics);
    transform_free(&transform);
    for (size_t harmonic = 0; harmonic < harmonics; harmonic++)
        survey_harmonic(table, harmonic);
    return table;
}

uint32_t wavetable_nearest_frame(const struct wavetable *table, double position)
{
    return (uint32_t)lround(CLAMP(position, 0, 1) * (table->frames - 1));
}
