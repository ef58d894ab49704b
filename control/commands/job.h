/*
 * Work that needs the disk. The daemon does it on a loader thread, and `render` at once. A job
 * owns all that its `work` touches, so nothing is shared while that runs. Its `finish` runs on the
 * control thread.
 */
#pragma once

#include "control/commands/command.h"
#include "control/library/library.h"

struct job;

struct job_kind {
    bool (*work)(struct job *job, struct error *error);
    void (*finish)(struct job *job, struct control *control); /* optional; called only on success */
    void (*free_payload)(void *payload);                      /* optional */
};

struct job {
    const struct job_kind *kind;
    struct library library;
    struct call *call; /* a copy of the call that asked for it; NULL for the daemon's own jobs */
    struct peer sender;
    void *payload;
    bool ok;
    bool is_analysis; /* of a recording for its call's slot; only the control thread uses this */
    bool is_silenced; /* a /panic has come since the call, so `finish` must start no sound */
    struct error error;
};

/* If memory runs out, the job fails and the process goes on. */
void job_work(struct job *job);
void job_free(struct job *job);
