/* Measures the recording of one note. Offline only, on the main thread. */
#pragma once

#include "control/measure/take.h"
#include "control/model/measured/measured_instrument.h"

/* What is reported about a take, beyond what its note holds. */
struct findings {
    double hz;
    double onset_seconds, seconds;
    double loudest;  /* as in struct take */
    double noise_db; /* against the whole note */
};

/*
 * Fills in all of the note but its key and velocity. The caller frees its rows. The error says why
 * the file is of no use, and starts with its path.
 */
bool note_measure(const struct note_file *file, bool sustains, struct measured_note *note,
                  struct findings *findings, struct error *error);
