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

/* Returns the power of what is left when each block of `length` samples loses its own mean. */
static double power_within_blocks(const struct wave_file *file, size_t length)
{
    const size_t blocks = file->count / length;
    double sum = 0;

    for (size_t i = 0; i < blocks; i++) {
        const struct wave_file block = {file->samples + i * length, .count = length};

        sum += covariance(&block, mean_of(&block), 0);
    }
    return sum / (double)blocks;
}

/*
 * A single cycle has a strong fundamental. So do frames whose offset drifts through the file, but
 * they also swing widely within short stretches, which a long single cycle does not.
 */
static bool looks_like_one_cycle(const struct wave_file *file, double power)
{
    return fundamental_power(file) >= 0.1 * power &&
           (file->count < 4 * (size_t)SERUM_CYCLE ||
            power_within_blocks(file, WAVEEDIT_CYCLE) <= 0.1 * power);
}

/* Returns the usual frame length at which the file most nearly repeats, or 0 if it does at none. */
static size_t repeating_cycle(const struct wave_file *file, double mean, double power)
{
    double mismatch = 0.2 * power;
    size_t best = 0;

    for (size_t i = 0; i < COUNT_OF(usual_cycles) && usual_cycles[i] < file->count; i++) {
        const size_t cycle = usual_cycles[i];
        const double next = file->count % cycle ? power : power - covariance(file, mean, cycle);

        if (next < mismatch) {
            mismatch = next / 2 - 0.01 * power; /* a multiple of the true length repeats too */
            best = cycle;
        }
    }
    return best;
}

/* Returns the likely frame length of a file that looks like frames, or 0. */
static size_t guess_cycle(const struct wave_file *file)
{
    const double mean = mean_of(file), power = covariance(file, mean, 0);

    if (looks_like_one_cycle(file, power))
        return 0;

    const size_t repeating = repeating_cycle(file, mean, power);

    if (file->count == (size_t)WAVEEDIT_FRAMES * WAVEEDIT_CYCLE)
        return repeating >= SERUM_CYCLE / 2 ? repeating : WAVEEDIT_CYCLE;
    if (repeating || file->count < 2 * (size_t)SERUM_CYCLE || file->count % WAVEEDIT_CYCLE != 0)
        return repeating;
    return file->count % SERUM_CYCLE == 0 ? SERUM_CYCLE : WAVEEDIT_CYCLE;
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
