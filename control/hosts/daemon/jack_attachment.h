/* Takes over the engine that the connection thread offers, and gives it up when its server goes.
 * Control thread. Only attachment_stop() blocks. */
#pragma once

#include "control/dispatch/dispatcher.h"
#include "control/hosts/daemon/midi_input.h"
#include "control/hosts/jack/connector.h"

struct jack_attachment {
    struct control *control;
    struct midi_input *midi;
    struct connector *connector;
    struct jack_host *jack; /* NULL without a server */
    bool leaving;           /* the server is given up, and the audio thread has yet to let go */
    uint64_t earlier_xruns;
    uint64_t periods;     /* how many had begun at the last check */
    int64_t progress_ns;  /* when that number last grew */
    uint32_t idle_checks; /* checks since then */
    int priority;         /* that the control thread has been given */
};

/* Takes up a server that has come, and drops one that has gone. Returns whether either happened. */
bool attachment_follow(struct jack_attachment *attachment);

/* Call this a few times a second. A server that has stopped calling is given up like one that has
 * gone. */
void attachment_check_progress(struct jack_attachment *attachment, int64_t now_ns);

/* Relates the present time to the engine's frames. False while a new engine has yet to run its
 * first period. */
bool attachment_timebase(struct jack_attachment *attachment, struct timebase *timebase);

/* Fades out and closes the client. False if libjack has kept hold of a thread. */
bool attachment_stop(struct jack_attachment *attachment);
