#include "control/measure/take.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/analysis/recording.h"

#define STEP_SECONDS 0.005 /* of the envelope */
#define SHORTEST_SECONDS 0.05
#define SILENCE 1e-5
#define OFFSET_HZ 8 /* what lies below this is no part of a note */

enum {
    SMOOTHED_STEPS = 20,
    GAP_STEPS = 8, /* a cycle of the lowest note is shorter than this */
};

struct envelope {
    float *powers;
    size_t count, step; /* `step` is in samples */
};

static int compare_floats(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

float median_of(float *numbers, size_t count)
{
    qsort(numbers, count, sizeof *numbers, compare_floats);
    return numbers[count / 2];
}

/* Of more than two channels, the first and the last are the sides. */
static void copy_samples(struct take *take, const struct recording *recording, int64_t from,
                         int64_t to)
{
    const double leak = 1 - TAU * OFFSET_HZ / recording->rate;

    take->rate = recording->rate;
    take->channels = MIN(recording_channels(recording), 2);
    take->count = (size_t)(to - from);
    for (size_t c = 0; c < take->channels; c++) {
        const float *samples =
            signal_at(&recording->signal, c * (recording->signal.channels - 1), from);
        double passed = 0;

        take->samples[c] = allocate(take->count, sizeof(float));
        for (size_t n = 1; n < take->count; n++) {
            passed = leak * passed + ((double)samples[n] - samples[n - 1]);
            take->samples[c][n] = fabs(passed) > 1e-15 ? (float)passed : 0;
        }
    }
}

static bool read_samples(struct take *take, const struct note_file *file, struct error *error)
{
    struct recording recording;
    bool ok =
        recording_open(&recording, file->path, error) &&
        recording_seek(&recording, 0,
                       (int64_t)((LONGEST_LEAD_IN_SECONDS + LONGEST_TAKE_SECONDS) * recording.rate),
                       error);
    const int64_t to = file->end > 0 ? MIN(file->end, recording.signal.end) : recording.signal.end;

    ok = ok && (file->offset < to ||
                fail(error, "%s: its offset lies past its end, or past the limit of %d s",
                     file->path, LONGEST_LEAD_IN_SECONDS + LONGEST_TAKE_SECONDS));
    if (ok)
        copy_samples(take, &recording, file->offset, to);
    recording_close(&recording);
    return ok;
}

static struct envelope trace_envelope(const struct take *take)
{
    const size_t step = (size_t)(STEP_SECONDS * take->rate), count = take->count / step + 1;
    const struct envelope envelope = {allocate(count, sizeof(float)), count, step};

    for (size_t c = 0; c < take->channels; c++)
        for (size_t n = 0; n < take->count; n++)
            envelope.powers[n / step] += take->samples[c][n] * take->samples[c][n] / (float)step;
    return envelope;
}

static float mean_power(struct envelope envelope, size_t from, size_t steps)
{
    float sum = 0;

    for (size_t i = from; i < MIN(from + steps, envelope.count); i++)
        sum += envelope.powers[i];
    return sum / (float)steps;
}

static size_t loudest_step(struct envelope envelope)
{
    size_t loudest = 0;

    for (size_t i = 1; i < envelope.count; i++)
        if (mean_power(envelope, i, SMOOTHED_STEPS) > mean_power(envelope, loudest, SMOOTHED_STEPS))
            loudest = i;
    return loudest;
}

static float magnitude_at(const struct take *take, size_t n)
{
    return fmaxf(fabsf(take->samples[0][n]), fabsf(take->samples[take->channels - 1][n]));
}

double take_peak_until(const struct take *take, double seconds)
{
    float peak = 0;

    for (size_t n = 0; n < take->count && (double)n <= seconds * take->rate; n++)
        peak = fmaxf(peak, magnitude_at(take, n));
    return peak;
}

/* Walks back from where the note is loud, so that hiss and clicks before it are passed over. */
static size_t find_onset(const struct take *take, struct envelope envelope, size_t loudest)
{
    const float top = mean_power(envelope, loudest, SMOOTHED_STEPS);
    float floor = top;
    size_t step = 0;

    while (step < loudest && mean_power(envelope, step, SMOOTHED_STEPS) < top / 16)
        step++;
    while (envelope.powers[step] < top / 16)
        step++;
    for (size_t i = 0; i + GAP_STEPS <= step; i++)
        floor = fminf(floor, mean_power(envelope, i, GAP_STEPS));
    floor = floor < top / 64 ? floor : 0;

    const float threshold = fmaxf(top / 2000, 4 * floor);

    for (size_t i = step; i-- > 0 && step - i <= GAP_STEPS;)
        if (envelope.powers[i] > threshold)
            step = i;

    size_t n = (step - (step > 0)) * envelope.step;

    while (n < take->count && magnitude_at(take, n) < sqrtf(fmaxf(threshold, 16 * floor)))
        n++;
    return n - MIN(n, (size_t)(take->rate / 2000));
}

static void start_at(struct take *take, size_t onset)
{
    take->onset_seconds = (double)onset / take->rate;
    take->count = MIN(take->count - onset, (size_t)(LONGEST_TAKE_SECONDS * take->rate));
    for (size_t c = 0; c < take->channels; c++)
        memmove(take->samples[c], take->samples[c] + onset, take->count * sizeof(float));
}

/* The steady part runs from the first to the last time that the note is near its usual level. */
static void find_steady_part(struct take *take, struct envelope envelope, float top)
{
    float *loud = allocate(envelope.count, sizeof *loud);
    size_t count = 0, first = envelope.count, last = 0;

    for (size_t i = 0; i < envelope.count; i++) {
        loud[count] = mean_power(envelope, i, SMOOTHED_STEPS);
        count += loud[count] >= top / 30;
    }
    const float usual = median_of(loud, count);

    for (size_t i = 0; i < envelope.count; i++) {
        if (mean_power(envelope, i, SMOOTHED_STEPS) >= usual / 2) {
            first = MIN(first, i);
            last = i;
        }
    }
    first += SMOOTHED_STEPS / 2;
    take->steady_from = fmin((double)first * STEP_SECONDS, take_seconds(take) / 2);
    take->steady_to =
        fmax((double)last * STEP_SECONDS * 0.92, take->steady_from + take_seconds(take) / 8);
    free(loud);
}

/* A struck note is loudest at once, and has lost some dB by the middle of what can be heard of it.
 */
static void judge_shape(struct take *take)
{
    const struct envelope envelope = trace_envelope(take);
    const size_t loudest = loudest_step(envelope);
    const float top = mean_power(envelope, loudest, SMOOTHED_STEPS);
    size_t end = envelope.count;

    while (end > loudest + 1 && mean_power(envelope, end - 1, SMOOTHED_STEPS) < top / 300)
        end--;
    take->loudest = sqrtf(top);
    take->dies_away = mean_power(envelope, 0, 2 * SMOOTHED_STEPS) > top / 4 &&
                      (double)loudest * STEP_SECONDS < 0.25 &&
                      mean_power(envelope, end / 2, MAX(end / 5, 1)) < top / 3;
    find_steady_part(take, envelope, top);
    free(envelope.powers);
}

bool take_read(struct take *take, const struct note_file *file, struct error *error)
{
    *take = (struct take){0};
    if (!read_samples(take, file, error))
        return false;

    const struct envelope envelope = trace_envelope(take);
    const size_t loudest = loudest_step(envelope);
    const bool sounds = mean_power(envelope, loudest, SMOOTHED_STEPS) > SILENCE * SILENCE;

    if (sounds)
        start_at(take, find_onset(take, envelope, loudest));
    free(envelope.powers);
    if (!sounds)
        return fail(error, "%s: it is silent", file->path);
    if (take_seconds(take) < SHORTEST_SECONDS)
        return fail(error, "%s: its note is shorter than %g s", file->path, SHORTEST_SECONDS);
    judge_shape(take);
    return true;
}

void take_free(struct take *take)
{
    free(take->samples[0]);
    free(take->samples[1]);
    *take = (struct take){0};
}
