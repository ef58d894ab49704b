/* Asks the daemon, waits for it and stops cleanly, for both scores and track files. Main thread. */
#pragma once

#include "control/hosts/net/client.h"

enum {
    PLAYBACK_TURN_MS = 10, /* the longest wait for the socket, and so for a signal to be noticed */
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
    struct daemon_status status; /* the latest status that the daemon has sent */
    bool on_terminal;
    int64_t shown_seconds;   /* the time in the progress line, or -1 if none is shown */
    reply_handler *listener; /* gets the replies that nobody is waiting for; may be NULL */
    void *context;           /* is passed to the listener */
    uint32_t syncs;
    bool sounding; /* sound has been started, so a failure must send /panic */
    bool has_mark; /* /midi/mark has been sent, so closing must send /midi/undo */
    bool stopping; /* it is closing, and ignores signals and refusals */
    bool refused;
    struct error refusal; /* the daemon's first refusal */
};

/* Connects and reads the status. Call playback_close() afterwards, even if this fails. */
bool playback_open(struct playback *playback, const struct client *client, struct error *error);

/* Has the daemon remember its channels, so that closing can undo the MIDI that follows. */
bool playback_mark(struct playback *playback, struct error *error);

/* Undoes that MIDI and disconnects. Unless `ok` is set, it first silences all, with /panic. */
void playback_close(struct playback *playback, bool ok);

/*
 * These two send and receive, once or for some seconds. They fail on a signal, a refusal, or the
 * loss of the daemon or of its JACK server.
 */
bool playback_turn(struct playback *playback, struct error *error);
bool playback_pause(struct playback *playback, double seconds, struct error *error);

/* Waits until all that was sent has acted, allowing `extra_seconds` beyond the usual timeout. */
bool playback_sync(struct playback *playback, double extra_seconds, struct error *error);

/* Reads the status again. */
bool playback_update(struct playback *playback, struct error *error);

/* Sends a query, and waits until the handler, which may be NULL, has had all its replies. */
bool playback_ask(struct playback *playback, const struct message *query, reply_handler *handler,
                  void *context, struct error *error);

/* Shows the time on standard error, if that is a terminal. */
void playback_show(struct playback *playback, double seconds, double total);

/* Erases the time, so that other output can follow. */
void playback_hide(struct playback *playback);
