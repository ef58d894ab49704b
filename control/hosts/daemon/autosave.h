/* Restores the state at start, and saves it under state.name from time to time. Control thread. */
#pragma once

#include "control/base/log.h"
#include "control/commands/control.h"

struct autosave {
    struct control *control;
    int64_t saved_ns;
    bool saving;          /* a job is under way */
    bool disabled;        /* the file could not be restored, and must not be overwritten */
    struct log_limit log; /* used on the loader thread */
};

/* Reads the disk on the calling thread, so it is only for the start, before any sound. */
void autosave_restore(struct autosave *autosave);

/* Starts a save on the loader thread if one is due, or if the daemon is about to stop. */
void autosave_poll(struct autosave *autosave, int64_t now_ns, bool is_last);
