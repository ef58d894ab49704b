/*
 * A sound file, mixed to one channel, of which only the stretch under analysis is in memory.
 * Offline only, on the main thread.
 */
#pragma once

#include "control/formats/sound_reader.h"

/* A zeroed recording is closed. */
struct recording {
    struct sound_reader reader;
    double rate;
    float *samples; /* from `first` to just before `end` */
    size_t capacity;
    int64_t first, end;
    bool complete;                     /* `end` is the end of the file */
    double mix_energy, channel_energy; /* of all that was read; the latter is the channels' mean */
};

/* The path "-" means standard input. */
bool recording_open(struct recording *recording, const char *path, struct error *error);
void recording_close(struct recording *recording);

/* Brings into memory all samples within `reach` of `centre`. `centre` must never move back. */
bool recording_seek(struct recording *recording, int64_t centre, int64_t reach,
                    struct error *error);

/* Returns the length in seconds that the header states, or 0 if it states none. */
double recording_expected_length(const struct recording *recording);
