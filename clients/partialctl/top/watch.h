/* Keeps a snapshot fresh by rounds of queries, and finds the daemon again after losing it. */
#pragma once

#include "clients/partialctl/top/daemon_view.h"
#include "control/hosts/net/client.h"

/* Start with the client, the bands, and nothing else. */
struct watch {
    struct client client;
    uint32_t bands; /* to ask for */
    struct daemon_view view;
    struct conversation conversation;
    bool connected; /* `conversation` is open */
    bool present;   /* the snapshot is of a daemon that answers */
    bool asking;    /* a round is under way */
    uint32_t rounds;
    uint32_t refused; /* a bit for each query that this daemon does not have */
    int64_t next_round_ns;
    struct error trouble; /* why it is not present */
};

/* Waits at most `wait_ms` for replies. Returns whether a round has ended, for good or ill. */
bool watch_turn(struct watch *watch, int wait_ms);

void watch_close(struct watch *watch);
