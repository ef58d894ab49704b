/*
 * Picks a window length for each moment. A window that is too short merges partials, and one that
 * is too long blurs their movement; either way its peaks fit sines badly. So each length is probed
 * at intervals, and the one with the least misfit around that moment wins. Never on the audio or
 * control thread.
 */
#pragma once

#include "control/analysis/stft.h"

enum {
    MAX_WINDOWS = 6,
    KEPT_PROBES = 32,
};

struct window {
    struct stft stft;
    int64_t spacing, span; /* samples between probes, and how far their influence reaches */
    int64_t probed;        /* how many; probe n is centred on sample n × spacing */
    float misfits[KEPT_PROBES];
};

struct window_choice {
    struct window windows[MAX_WINDOWS]; /* shortest first */
    size_t count, current;
    bool has_dc;   /* the longest window has measured the DC of this excerpt */
    int64_t reach; /* how many samples it needs on each side of a moment */
};

/* A resolution other than 0 leaves only that one window to choose. */
void window_choice_open(struct window_choice *choice, double rate, double resolution_hz,
                        size_t channels);
void window_choice_close(struct window_choice *choice);

/* Forgets the probes, for an excerpt that starts anew. */
void window_choice_restart(struct window_choice *choice);

/* Returns the spectrum at `centre` through the best window. `centre` must never move back. */
struct stft *window_choice_take(struct window_choice *choice, const struct excerpt *excerpt,
                                int64_t centre);
