/*
 * Keeps a view of the daemon up to date with rounds of queries, and reconnects after losing the
 * daemon. Main thread.
 */
#pragma once

#include "clients/partialctl/top/daemon_view.h"
#include "control/hosts/net/client.h"

/* To start, zero this and set `client` and `bands`. */
struct watch {
    struct client client;
    uint32_t bands; /* how many bands of the spectrum to ask for */
    struct daemon_view view;
    struct conversation conversation;
    bool connected; /* `conversation` is open */
    bool present;   /* the daemon answers, so `view` is valid */
    bool asking;    /* a round is under way */
    uint32_t rounds;
    uint32_t refused; /* a bit for each query that this daemon does not have */
    int64_t next_round_ns;
    int64_t panic_shown_until_ns;
    struct error trouble; /* why the daemon is not present */
};

/* Waits at most `wait_ms` for replies. Returns whether a round has ended or failed. */
bool watch_turn(struct watch *watch, int wait_ms);

/* Sends /panic with the next turn, if the daemon is there. */
void watch_panic(struct watch *watch);

void watch_close(struct watch *watch);
