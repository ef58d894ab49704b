/*
 * Streams any sound file that libsndfile reads. The loader thread, or an offline
 * program.
 */
#pragma once

#include <sndfile.h>

#include "control/base/error.h"
#include "control/base/memory.h"

/* A zeroed reader is closed. */
struct sound_reader {
    SNDFILE *sound;
    SF_INFO info;
    const char *path;
    float *interleaved;
    size_t capacity;
};

bool sound_reader_open(struct sound_reader *reader, const char *path, struct error *error);
void sound_reader_close(struct sound_reader *reader);

/*
 * Reads into `interleaved`, with silence past the file's end. `got` is how many frames came from
 * the file.
 */
bool sound_reader_read(struct sound_reader *reader, size_t frames, size_t *got,
                       struct error *error);
