/*
 * Restores the state at start, and saves it under state.name from time to time. How that goes is
 * kept in control.saves. Control thread.
 */
#pragma once

#include "control/base/log.h"
#include "control/hosts/daemon/reload.h"
#include "control/hosts/daemon/state_claim.h"

struct autosave {
    struct control *control;
    int64_t started_ns;      /* when the latest save was started */
    double reported_seconds; /* when a failure last went into /errors */
    bool saving;             /* a job is under way */
    _Atomic bool last_fails; /* the save at the daemon's end has been started, and not succeeded */
    _Atomic bool owns_file;  /* the claim's `may_replace`, for the control thread to read */

    /* Only saves use these once the daemon runs, and the loader does one save at a time. */
    struct state_claim claim;
    struct log_limit log;
};

/* At start, before there are other threads' deadlines to keep: it reads the disk itself. */
void autosave_restore(struct autosave *autosave, const struct origin *origin);

/* Starts a save on the loader thread if one is due, or if this is the last chance. */
void autosave_poll(struct autosave *autosave, int64_t now_ns, bool is_last);

/* Call it once no save is at work. */
void autosave_close(struct autosave *autosave);

/* Writes an ending for systemd's status line, such as "; saved 5 min ago", or nothing. */
void autosave_describe(const struct autosave *autosave, struct buffer *line);
