/*
 * Streams a sound file through libsndfile. The file appears only when it is complete. Offline only,
 * on the main thread.
 */
#pragma once

#include <sndfile.h>

#include "control/base/file.h"

#define SOUND_ENDINGS ".wav, .aiff, .flac, .caf, .w64, .rf64, .au, .ogg, .opus or .mp3"

struct sound_format {
    uint32_t rate;
    uint32_t channels;
    uint32_t bits;   /* 16 or 24 for integers, 32 for float, 0 for the most that the type holds */
    uint64_t frames; /* how many are expected, at least */
};

struct sound_writer {
    struct new_file file;
    SNDFILE *sound;
    uint32_t channels, bits;
    uint64_t frames_left; /* before the type's size limit */
    float *interleaved;
    int *rounded;
    size_t capacity, rounded_capacity;
};

/* The name's ending picks the format, and is refused if it cannot. WAV is RF64 past 4 GB. */
bool sound_writer_open(struct sound_writer *writer, const char *path, struct sound_format format,
                       struct error *error);
bool sound_writer_write(struct sound_writer *writer, float *const *channels, size_t frames,
                        struct error *error);

/* Frees what the writer holds. A file that is not complete is discarded, and false is returned. */
bool sound_writer_close(struct sound_writer *writer, bool is_complete, struct error *error);
