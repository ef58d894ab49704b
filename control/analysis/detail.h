/*
 * The second pass. It plays the tracks of the first as a slot would, subtracts them from the
 * recording, and analyses what is left into tracks of detail, in the same frames and windows.
 * Never on the audio or control thread.
 */
#pragma once

#include "control/analysis/moment.h"
#include "control/analysis/tracker.h"

struct detail {
    int64_t reach; /* half of the longest window */
    struct signal residual;
    struct excerpt excerpt;
    struct peaks peaks;
    struct tracker tracker;
    double credit; /* how many rows it may still write */
};

/* `born` counts the tracks of both passes. */
void detail_open(struct detail *detail, int64_t reach, uint64_t *born);
void detail_close(struct detail *detail);

/* Extends the residual from one moment to the next. `sound` must hold the samples between them. */
void detail_subtract(struct detail *detail, const struct signal *sound, const struct moment *from,
                     struct moment *to);

/* Whether the residual reaches far enough to analyse a moment. */
bool detail_is_ready(const struct detail *detail, const struct moment *moment);

/*
 * Analyses a moment, which `later` more follow in its array. That completes the moment before it,
 * to which the rows of detail are appended. Moments come in order, each once.
 */
void detail_analyse(struct detail *detail, struct moment *moment, size_t later);

/* Appends the rows of the last moment. */
void detail_finish(const struct detail *detail, struct moment *last);
