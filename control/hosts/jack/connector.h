/*
 * The thread that does all the talking to JACK, so that no server can make the control thread wait.
 *
 * It joins a server as soon as there is one, starts a new engine at that server's rate, and offers
 * both to the control thread. It then looks after the connections until it gets the client back.
 * The control thread calls everything here.
 */
#pragma once

#include <pthread.h>

#include "control/base/memory.h"
#include "control/hosts/jack/connections.h"
#include "control/model/settings.h"

struct connector_offer {
    struct jack_host *jack;
    struct engine *engine; /* the taker's to destroy */
    struct engine_config config;
};

struct connector {
    struct settings settings; /* as they were at start; a reload changes none that matter here */
    int wake_fd, own_fd;
    pthread_t thread;
    struct jack_connections connections;
    struct connector_offer offer;
    char last_complaint[ERROR_SIZE];
    bool has_warned; /* about realtime rights */

    pthread_mutex_t sources_lock; /* held only to copy them */
    struct buffer sources;

    _Atomic bool offered, returned, stopping;
    _Atomic bool has_tried;    /* the first attempt to join is over */
    _Atomic bool cannot_start; /* and failed in a way that waiting will not mend */
    _Atomic bool has_abandoned_close;
    _Atomic int audio_priority; /* 0 without realtime scheduling */
    _Atomic int64_t alive_ns;   /* when it last came back from libjack */
};

/* `wake_fd` is an eventfd, signalled for every change of the above. NULL on failure. */
struct connector *connector_start(const struct settings *settings, int wake_fd);

bool connector_take_offer(struct connector *connector, struct connector_offer *offer);

/* Adds the names of the ports that are connected to `midi_in`, each with its zero. */
void connector_list_sources(struct connector *connector, struct buffer *names);

/* Gives the client back to be closed, after jack_host_let_go(). */
void connector_return(struct connector *connector);

/* False, with nothing freed, if libjack has not let go of some thread in time. */
bool connector_stop(struct connector *connector);
