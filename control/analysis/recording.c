#include "control/analysis/recording.h"

#include <inttypes.h>
#include <math.h>

#include "control/base/limits.h"

#define MAX_SAMPLE 100.0F /* keeps every amplitude within what a track file may hold */
#define CLEAR_CORRELATION 0.5

enum {
    LOWEST_RATE = 1000,
    HIGHEST_RATE = 768000,
    CHUNK_FRAMES = 4096,
};

bool recording_open(struct recording *recording, const char *path, struct error *error)
{
    *recording = (struct recording){0};
    if (!sound_reader_open(&recording->reader, path, INFINITY, error))
        return false;
    recording->rate = recording->reader.info.samplerate;
    if (recording->rate < (double)LOWEST_RATE || recording->rate > (double)HIGHEST_RATE)
        return fail(error, "%s: its sample rate is %.0f Hz, and must be from %d to %d", path,
                    recording->rate, LOWEST_RATE, HIGHEST_RATE);
    recording->signal.channels =
        (size_t)MIN(recording->reader.info.channels, (int)MAX_SIGNAL_CHANNELS);
    if (!recording_seek(recording, 0, 0, error))
        return false;
    return recording->signal.end > 0 || fail(error, "%s: the sound has no samples", path);
}

void recording_close(struct recording *recording)
{
    sound_reader_close(&recording->reader);
    signal_free(&recording->signal);
    *recording = (struct recording){0};
}

static bool append_frame(struct recording *recording, const float *channels, struct error *error)
{
    struct signal *signal = &recording->signal;
    const size_t count = (size_t)recording->reader.info.channels;

    for (size_t c = 0; c < count; c++) {
        if (!(fabsf(channels[c]) <= MAX_SAMPLE))
            return fail(error, "%s: sample %" PRId64 " (at %.3f s) is %g, not a number within ±%g",
                        recording->reader.path, signal->end, (double)signal->end / recording->rate,
                        channels[c], MAX_SAMPLE);
        recording->channels_differ |= channels[c] != channels[0];
    }
    for (size_t c = 0, next = 0; c < signal->channels; c++) {
        const size_t first = next;
        float sum = channels[next++];

        while (next * signal->channels < (c + 1) * count)
            sum += channels[next++];
        *signal_at(signal, c, signal->end) = sum / (float)(next - first);
    }
    signal->end++;
    return true;
}

/* Judges by the last `count` samples, and a fading memory of those before. */
static void follow_polarity(struct recording *recording, size_t count)
{
    struct signal *signal = &recording->signal;
    const float *first = signal_at(signal, 0, signal->end - (int64_t)count);

    for (size_t c = 0; recording->channels_differ && c < signal->channels; c++) {
        const float *own = signal_at(signal, c, signal->end - (int64_t)count);
        double correlation = recording->correlations[c] / 2, energy = recording->energies[c] / 2;

        for (size_t n = 0; n < count; n++) {
            correlation += own[n] * first[n];
            energy += own[n] * own[n];
        }
        recording->correlations[c] = correlation;
        recording->energies[c] = energy;
        if (fabs(correlation) > CLEAR_CORRELATION * sqrt(energy * recording->energies[0]))
            signal->is_inverted[c] = correlation < 0;
    }
}

static bool read_chunk(struct recording *recording, struct error *error)
{
    struct sound_reader *reader = &recording->reader;
    size_t got;

    if (!sound_reader_read(reader, CHUNK_FRAMES, &got, error))
        return false;
    signal_reserve(&recording->signal, got);
    for (size_t i = 0; i < got; i++)
        if (!append_frame(recording, reader->interleaved + i * (size_t)reader->info.channels,
                          error))
            return false;
    follow_polarity(recording, got);
    recording->complete = got < CHUNK_FRAMES;
    return (double)recording->signal.end <= MAX_SECONDS * recording->rate ||
           fail(error, "%s: longer than the limit of %d s", reader->path, MAX_SECONDS);
}

bool recording_seek(struct recording *recording, int64_t centre, int64_t reach, struct error *error)
{
    signal_forget(&recording->signal, centre - reach);
    while (!recording->complete && recording->signal.end <= centre + reach)
        if (!read_chunk(recording, error))
            return false;
    return true;
}

double recording_expected_length(const struct recording *recording)
{
    const SF_INFO *info = &recording->reader.info;
    const double seconds = (double)info->frames / recording->rate;

    return seconds <= MAX_SECONDS ? seconds : 0;
}
