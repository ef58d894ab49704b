/*
 * The control thread's view of the bank: it turns users' values into engine commands, and keeps
 * the values, in a form that does not depend on the sample rate. Arguments have been validated.
 */
#pragma once

#include "control/model/routing.h"
#include "control/synth/engine_link.h"

enum place_kind {
    PLACE_PAN,
    PLACE_OUTPUT,
};

/* A row's values, or their targets during a glide. A zeroed struct has the defaults. */
struct row_values {
    double freq_hz; /* rounded to the frequency grid */
    double amp;
    double phase;
    double place; /* a pan or an output */
    enum place_kind place_kind;
    double from_hz, from_amp;      /* where the glide began; equal to the targets if none */
    double glide_start, glide_end; /* on the clock of the link's `seconds` */
    struct row_wiring wiring;
};

struct rows {
    struct engine_link *link;
    struct row_values *values;
    /*
     * For each row whose `amp` is 0, the frame from which it is silent. For any other, 1 more than
     * the frame on which it rose from silence, or 0. The engine does not glide a silent row.
     */
    uint64_t *silence;
    uint32_t used;  /* from this row on, all have their defaults */
    uint32_t reach; /* the most that `used` has been; no later row can still be fading */
    struct routing routing;
    double smoothing; /* seconds */
};

void rows_init(struct rows *rows, struct engine_link *link, double smoothing);
void rows_free(struct rows *rows);

void rows_tune(struct rows *rows, uint32_t first, uint32_t count, const double *freqs_hz);
void rows_tune_harmonics(struct rows *rows, uint32_t first, uint32_t count, double freq_hz);
void rows_set_amps(struct rows *rows, uint32_t first, uint32_t count, const double *amps);
void rows_set_phases(struct rows *rows, uint32_t first, uint32_t count, const double *cycles);
void rows_place(struct rows *rows, uint32_t first, uint32_t count, enum place_kind kind,
                const double *places);
void rows_set_tables(struct rows *rows, uint32_t first, uint32_t count, const double *slots);

/* These two change nothing if they would close a loop. */
bool rows_set_buses(struct rows *rows, uint32_t first, uint32_t count, const double *buses,
                    struct error *error);
bool rows_modulate(struct rows *rows, uint32_t row, struct mod_change change, struct error *error);

void rows_glide(struct rows *rows, uint32_t row, double freq_hz, double amp, double seconds);

/*
 * Glides `count` rows to pairs of frequency and amplitude, as one command. A silent row takes its
 * frequency at once, and a pair of zeros fades a row out at its present frequency.
 */
void rows_frame(struct rows *rows, uint32_t first, uint32_t count, const double *pairs,
                double seconds);

void rows_reset(struct rows *rows, uint32_t first, uint32_t count);
void rows_clear(struct rows *rows);

/* Returns the values at a time. What is left of a glide becomes one that begins at time 0. */
struct row_values row_values_at(const struct row_values *values, double seconds);

/* Sends all values to an engine whose bank is new or cleared, and resumes the glides. */
void rows_resend(struct rows *rows);

/* Crossfades to the first `count` rows of `values`, as row_values_at() gives them. */
void rows_replace(struct rows *rows, const struct row_values *values, uint32_t count);

/* Fades every amplitude to 0 quickly, whatever the smoothing. */
void rows_silence(struct rows *rows);
