/* Shows a progress bar on standard error, if that is a terminal. Main thread. */
#pragma once

#include "engine/shared/common.h"

struct progress {
    bool enabled, shown;
    int64_t began_ns, next_ns;
};

struct progress progress_start(void);

/*
 * Redraws at most ten times a second. `done` and `total` are seconds of sound, and `total` is 0 if
 * it is not known.
 */
void progress_show(struct progress *progress, double done, double total);

/* Draws the bar for a list of files, however soon after the last time. */
void progress_show_count(struct progress *progress, size_t done, size_t total);

/* Erases the bar, so that other output can follow. */
void progress_hide(struct progress *progress);
