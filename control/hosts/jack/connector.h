/*
 * The connection thread. It does all the talking to JACK, so that no server can make the control
 * thread wait. The control thread calls everything here.
 *
 * The thread joins a server as soon as there is one, starts an engine at that server's rate, and
 * offers both to the control thread. It then looks after the connections until it gets the client
 * back. If only the rate has changed, it offers the same client again with a new engine.
 */
#pragma once

#include <pthread.h>

#include "control/base/memory.h"
#include "control/hosts/jack/connections.h"
#include "control/model/settings.h"

struct connector_offer {
    struct jack_host *jack;
    struct engine *engine; /* whoever takes the offer destroys it */
    struct engine_config config;
};

struct connector {
    struct settings settings; /* as they were at start */
    int wake_fd, own_fd;      /* eventfds that wake the control thread and this one */
    pthread_t thread;
    struct jack_connections connections;
    struct connector_offer offer;
    char last_complaint[ERROR_SIZE]; /* a failure to join is logged only when its cause is new */
    bool has_warned;                 /* about realtime rights, playback ports and the period */

    pthread_mutex_t lock; /* held only to copy the next three */
    struct midi_choice midi_choice;
    struct buffer sources, outputs;

    _Atomic bool offered, returned, stopping;
    _Atomic bool has_tried;           /* the first attempt to join is over */
    _Atomic bool cannot_start;        /* it failed in a way that waiting will not mend */
    _Atomic bool has_abandoned_close; /* a thread has been left hanging in jack_client_close() */
    _Atomic int audio_priority;       /* 0 without realtime scheduling */
    _Atomic int64_t alive_ns;         /* when the thread last came back from libjack */
};

/* `wake_fd` is an eventfd, signalled for every change of the above. NULL on failure. */
struct connector *connector_start(const struct settings *settings, int wake_fd);

bool connector_take_offer(struct connector *connector, struct connector_offer *offer);

/* Takes the choice over. Until the first call, no MIDI port is connected. */
void connector_choose_midi(struct connector *connector, struct midi_choice choice);

/* Adds the names of the ports that are connected to `midi_in`, each with its zero. */
void connector_list_sources(struct connector *connector, struct buffer *names);

/* Adds each connection of an output: its number as one byte, and the other port's name and zero. */
void connector_list_outputs(struct connector *connector, struct buffer *list);

/* Gives the client back to be closed, after jack_host_let_go(). */
void connector_return(struct connector *connector);

/* False, with nothing freed, if libjack has not let go of some thread in time. */
bool connector_stop(struct connector *connector);
