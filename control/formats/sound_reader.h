/* Streams any sound file that libsndfile reads. Touches the disk. */
#pragma once

#include <sndfile.h>

#include "control/base/error.h"
#include "control/base/memory.h"

/* Zeroed, it is closed. */
struct sound_reader {
    SNDFILE *sound;
    SF_INFO info;
    const char *path;
    float *interleaved;
    size_t capacity;
};

bool sound_reader_open(struct sound_reader *reader, const char *path, struct error *error);
void sound_reader_close(struct sound_reader *reader);

/* Into `interleaved`, with silence past the end. `got` is how many frames were real. */
bool sound_reader_read(struct sound_reader *reader, size_t frames, size_t *got,
                       struct error *error);
