/* What playing a score and playing a track file share: asking, waiting, and stopping cleanly. */
#pragma once

#include "control/hosts/net/client.h"

enum {
    PLAYBACK_TURN_MS = 10, /* also how soon a signal is noticed */
};

#define POLL_SECONDS 0.05

/* The part of /status.reply that playing depends on. */
struct daemon_status {
    bool jack, fixed;
    double period_seconds;
    uint32_t rows, channels;
    double active, late;
};

struct playback {
    struct conversation conversation;
    struct daemon_status status; /* the latest */
    bool on_terminal;
    int64_t shown_seconds;   /* in the line of progress, or -1 if there is none */
    reply_handler *listener; /* gets the replies that nobody is waiting for; may be NULL */
    void *context;           /* the listener's */
    uint32_t syncs;
    bool sounding; /* has sent what a failure must silence */
    bool stopping; /* so signals no longer count */
    bool refused;
    struct error refusal; /* the first */
};

/* Connects and reads the status. It needs playback_close() even after a failure. */
bool playback_open(struct playback *playback, const struct client *client, struct error *error);

/* After a failure, it first silences the daemon and drops what is scheduled. */
void playback_close(struct playback *playback, bool ok);

/* Each of these fails on a signal, a refusal, or the loss of the daemon or of its JACK server. */
bool playback_turn(struct playback *playback, struct error *error);
bool playback_pause(struct playback *playback, double seconds, struct error *error);

/* Waits until all that was sent has acted, with `extra_seconds` of patience. */
bool playback_sync(struct playback *playback, double extra_seconds, struct error *error);

/* Reads the status again. */
bool playback_update(struct playback *playback, struct error *error);

/* Sends a query, and waits until the handler has had all its replies. It may be NULL. */
bool playback_ask(struct playback *playback, const struct message *query, reply_handler *handler,
                  void *context, struct error *error);

/* Shows the time on standard error, if that is a terminal; and erases it for other output. */
void playback_show(struct playback *playback, double seconds, double total);
void playback_hide(struct playback *playback);
