#include "control/model/wave_file.h"

#include <complex.h>
#include <stdlib.h>

#include "control/base/field.h"
#include "control/base/limits.h"
#include "control/base/log.h"

enum {
    SERUM_CYCLE = 2048,
    WAVEEDIT_CYCLE = 256,
    WAVEEDIT_FRAMES = 64,
};

static const size_t usual_cycles[] = {256, 512, 600, 1024, 2048, 4096};

static double mean_of(const struct wave_file *file)
{
    double sum = 0;

    for (size_t i = 0; i < file->count; i++)
        sum += file->samples[i];
    return sum / (double)file->count;
}

/* Returns the mean product of each sample and the one `lag` later, both taken about `mean`. */
static double covariance(const struct wave_file *file, double mean, size_t lag)
{
    double sum = 0;

    for (size_t i = lag; i < file->count; i++)
        sum += (file->samples[i] - mean) * (file->samples[i - lag] - mean);
    return sum / (double)(file->count - lag);
}

/* Returns the power of the first harmonic, with the whole file taken as one cycle. */
static double fundamental_power(const struct wave_file *file)
{
    const double complex turn = cexp(TAU / (double)file->count * (double complex)I);
    double complex sum = 0, wave = 1 / (double)file->count;

    for (size_t i = 0; i < file->count; i++, wave *= turn)
        sum += file->samples[i] * wave;
    return 2 * cabs(sum) * cabs(sum);
}

/*
 * Returns the likely frame length of a file that looks like frames, or 0. Such a file has little
 * of the fundamental that a single cycle would have, and either nearly repeats at a usual length or
 * is long and a whole number of usual frames.
 */
static size_t guess_cycle(const struct wave_file *file)
{
    const double mean = mean_of(file), power = covariance(file, mean, 0);
    double likeness = 0.8 * power;
    size_t guess = 0;

    if (fundamental_power(file) >= 0.1 * power)
        return 0;
    for (size_t i = 0; i < COUNT_OF(usual_cycles) && usual_cycles[i] < file->count; i++) {
        const size_t cycle = usual_cycles[i];
        const double next = file->count % cycle == 0 ? covariance(file, mean, cycle) : 0;

        if (next > likeness) {
            likeness = 1.01 * next; /* a multiple of the true length repeats almost as well */
            guess = cycle;
        }
    }
    if (guess || file->count < 2 * (size_t)SERUM_CYCLE || file->count % WAVEEDIT_CYCLE != 0)
        return guess;
    return file->count % SERUM_CYCLE != 0 || file->count == (size_t)WAVEEDIT_FRAMES * WAVEEDIT_CYCLE
               ? WAVEEDIT_CYCLE
               : SERUM_CYCLE;
}

static bool check_samples(const struct wave_file *file, struct error *error)
{
    if (file->count == 0)
        return fail(error, "the file is empty: it has no samples");
    for (size_t i = 0; i < file->count; i++)
        if (!number_check(file->samples[i], -MAX_AMP, MAX_AMP, false, error))
            return fail_at(error, "sample %zu", i);
    return true;
}

static void warn_if_framed(const struct wave_file *file, const char *name)
{
    const size_t guess = guess_cycle(file);

    if (guess)
        log_line(LOG_WARNING,
                 "%s is read as one cycle, but looks like a wavetable of %zu frames; if it is, "
                 "set spectrum.cycle = %zu, or give /table/load that cycle",
                 name, file->count / guess, guess);
}

static void warn_of_doubts(const struct wave_file *file, const char *name, size_t told,
                           struct wave_cut cut)
{
    if (told && told != cut.cycle)
        log_line(LOG_WARNING, "%s says that its frames have %zu samples, so %zu is not used", name,
                 cut.cycle, told);
    if (file->count % cut.cycle != 0)
        log_line(LOG_WARNING, "%s: its last %zu samples are less than a frame of %zu, and left out",
                 name, file->count % cut.cycle, cut.cycle);
    if (file->is_one_shot)
        log_line(LOG_WARNING, "%s is marked as a recording, but is read as a wavetable", name);
}

bool wave_file_cut(const struct wave_file *file, const char *name, size_t told,
                   struct wave_cut *cut, struct error *error)
{
    /* A short cycle may have been cropped from a wavetable, or follow one into the same patch. */
    const size_t stated = file->stated_cycle <= file->count ? file->stated_cycle : 0;
    const size_t cycle =
        stated ? stated : (told && told <= file->count ? told : file->hinted_cycle);

    if (!check_samples(file, error))
        return false;
    if (cycle == 0) {
        *cut = (struct wave_cut){file->count, 1};
        warn_if_framed(file, name);
        return true;
    }
    *cut = (struct wave_cut){cycle, file->count / cycle};
    if (cut->frames > 1 && cycle > MAX_CYCLE)
        return fail(error, "frames of %zu samples are longer than the limit of %d", cycle,
                    MAX_CYCLE);
    if (cut->frames > MAX_WAVE_FRAMES)
        return fail(error, "%zu frames of %zu samples are more than the limit of %d frames",
                    cut->frames, cycle, MAX_WAVE_FRAMES);
    warn_of_doubts(file, name, told, *cut);
    return true;
}

void wave_file_free(struct wave_file *file)
{
    free(file->samples);
    *file = (struct wave_file){0};
}
