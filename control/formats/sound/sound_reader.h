/*
 * Streams any sound file that libsndfile reads, from the disk or from a pipe. Files that were
 * joined are read as one sound. The loader thread, or an offline program.
 */
#pragma once

#include <sndfile.h>

#include "control/formats/sound/sound_parts.h"

/* A zeroed reader is closed. An open one must not be moved. */
struct sound_reader {
    SNDFILE *sound; /* of the current part */
    SF_INFO info;   /* `frames` is what the headers state, and may be far more than there is */
    const char *path;
    float *interleaved;
    size_t capacity;

    struct sound_source *source;
    struct sound_parts parts;
    size_t part;
    uint64_t position;    /* libsndfile's, in the current part */
    bool is_unrecognised; /* the last part failed to open because it is in no known format */
};

/*
 * The path "-" means standard input. Logs a warning about a file that cannot be read as it stands,
 * or not all of it. The reader needs sound_reader_close() even after a failure.
 * It waits only for the first `seconds` of a pipe, or for all of it if that is INFINITY.
 */
bool sound_reader_open(struct sound_reader *reader, const char *path, double seconds,
                       struct error *error);
void sound_reader_close(struct sound_reader *reader);

/*
 * Reads into `interleaved`, with silence past the file's end. `got` is how many frames came from
 * the file.
 */
bool sound_reader_read(struct sound_reader *reader, size_t frames, size_t *got,
                       struct error *error);

/*
 * Finds the true length of a newly opened sound by reading it, and goes back to its start. Stops
 * early once `frames` is past `seconds`.
 */
bool sound_reader_measure(struct sound_reader *reader, double seconds, uint64_t *frames,
                          struct error *error);
