/*
 * The samples of a single-cycle file or a wavetable, and the rules that cut them into frames. Any
 * thread but the audio thread.
 */
#pragma once

#include "control/base/error.h"

enum {
    MAX_WAVE_SAMPLES = 1 << 22,
    MAX_WAVE_FRAMES = 4096,
    SMALL_WAVE_FILE = 1 << 18, /* up to so many samples, the check of free memory is skipped */
    MAX_CYCLE = 65536, /* samples in a frame, and in a single cycle that becomes a spectrum */
};

/* A zeroed one is empty. */
struct wave_file {
    double *samples;
    size_t count;
    size_t stated_cycle; /* the frame length that the file declares, or 0 */
    size_t hinted_cycle; /* the one that its loop or its cue points suggest, or 0 */
    bool is_one_shot;    /* it declares itself a recording, stored as frames */
};

struct wave_cut {
    size_t cycle, frames;
};

/*
 * Decides the frames. The file's own statement comes first, then `told` unless that is 0, then the
 * file's hint. Without any that fits, the whole file is one frame. Doubts go to the log, under
 * `name`.
 */
bool wave_file_cut(const struct wave_file *file, const char *name, size_t told,
                   struct wave_cut *cut, struct error *error);

void wave_file_free(struct wave_file *file);
