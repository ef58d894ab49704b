#include "control/analysis/recording.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/limits.h"
#include "control/base/memory.h"

#define MAX_SAMPLE 100.0F /* keeps every amplitude within what a track file may hold */

enum {
    LOWEST_RATE = 1000,
    HIGHEST_RATE = 768000,
    CHUNK_FRAMES = 4096,
};

bool recording_open(struct recording *recording, const char *path, struct error *error)
{
    *recording = (struct recording){0};
    if (!sound_reader_open(&recording->reader, path, error))
        return false;
    recording->rate = recording->reader.info.samplerate;
    if (recording->rate < (double)LOWEST_RATE || recording->rate > (double)HIGHEST_RATE)
        return fail(error, "%s: its sample rate is %.0f Hz, and must be from %d to %d", path,
                    recording->rate, LOWEST_RATE, HIGHEST_RATE);
    if (!recording_seek(recording, 0, 0, error))
        return false;
    return recording->end > 0 || fail(error, "%s: the sound has no samples", path);
}

void recording_close(struct recording *recording)
{
    sound_reader_close(&recording->reader);
    free(recording->samples);
    *recording = (struct recording){0};
}

static bool append_mix(struct recording *recording, const float *channels, struct error *error)
{
    const int count = recording->reader.info.channels;
    double sum = 0, energy = 0;

    for (int c = 0; c < count; c++) {
        if (!(fabsf(channels[c]) <= MAX_SAMPLE))
            return fail(error, "%s: sample %" PRId64 " (at %.3f s) is %g, not a number within ±%g",
                        recording->reader.path, recording->end,
                        (double)recording->end / recording->rate, channels[c], MAX_SAMPLE);
        sum += channels[c];
        energy += channels[c] * channels[c];
    }

    const double mix = sum / count;

    recording->samples[recording->end++ - recording->first] = (float)mix;
    recording->mix_energy += mix * mix;
    recording->channel_energy += energy / count;
    return true;
}

static bool read_chunk(struct recording *recording, struct error *error)
{
    struct sound_reader *reader = &recording->reader;
    const size_t held = (size_t)(recording->end - recording->first);
    size_t got;

    if (!sound_reader_read(reader, CHUNK_FRAMES, &got, error))
        return false;
    recording->samples = grow(recording->samples, &recording->capacity, held + got, sizeof(float));
    for (size_t i = 0; i < got; i++)
        if (!append_mix(recording, reader->interleaved + i * (size_t)reader->info.channels, error))
            return false;
    recording->complete = got < CHUNK_FRAMES;
    return (double)recording->end <= MAX_SECONDS * recording->rate ||
           fail(error, "%s: longer than the limit of %d s", reader->path, MAX_SECONDS);
}

bool recording_seek(struct recording *recording, int64_t centre, int64_t reach, struct error *error)
{
    const int64_t keep = MIN(centre - reach, recording->end);

    if (keep - recording->first > reach) {
        memmove(recording->samples, recording->samples + (keep - recording->first),
                (size_t)(recording->end - keep) * sizeof(float));
        recording->first = keep;
    }
    while (!recording->complete && recording->end <= centre + reach)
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
