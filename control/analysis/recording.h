/*
 * A sound file, of which only the stretch under analysis is in memory. Never on the audio or
 * control thread.
 */
#pragma once

#include "control/analysis/excerpt.h"
#include "control/formats/sound/sound_reader.h"

/* A zeroed recording is closed. */
struct recording {
    struct sound_reader reader;
    double rate;
    struct signal signal; /* of more channels than it can hold, neighbours are averaged */
    bool complete;        /* the signal's end is the end of the file */
    double correlations[MAX_SIGNAL_CHANNELS],
        energies[MAX_SIGNAL_CHANNELS]; /* lately; the former with the first channel */
    bool channels_differ;              /* in some sample that has been read */
};

/* The path "-" means standard input. */
bool recording_open(struct recording *recording, const char *path, struct error *error);
void recording_close(struct recording *recording);

/* Brings into memory all samples within `reach` of `centre`. `centre` must never move back. */
bool recording_seek(struct recording *recording, int64_t centre, int64_t reach,
                    struct error *error);

/* Returns how many channels need analysis: one, for as long as all are alike. */
static inline size_t recording_channels(const struct recording *recording)
{
    return recording->channels_differ ? recording->signal.channels : 1;
}

/* Returns the length in seconds that the header states, or 0 if it states none. */
double recording_expected_length(const struct recording *recording);
