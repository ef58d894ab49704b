/*
 * The right to save over a state file. One daemon has it at a time, and a state that this daemon
 * did not restore whole is put aside first. It touches the disk, so one thread at a time may use
 * it: the main thread at start, and then a loader thread.
 */
#pragma once

#include "control/base/error.h"

/* Zeroed, it claims nothing. */
struct state_claim {
    char *path;       /* NULL until a file is locked */
    int lock;         /* the descriptor that holds the lock, or -1 where there can be none */
    bool may_replace; /* what the file holds is this daemon's own, or is kept elsewhere too */
};

/* Locks the file at `path`, and gives up any other. Fails while another daemon has it. */
bool claim_lock(struct state_claim *claim, const char *path, struct error *error);

/*
 * Sees to it that the locked file may be replaced. If it had to be put aside, `*aside` is where it
 * is now, which the caller frees. Otherwise that is NULL.
 */
bool claim_clear(struct state_claim *claim, char **aside, struct error *error);

void claim_release(struct state_claim *claim);
