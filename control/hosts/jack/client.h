/*
 * Runs an engine in a JACK client. The audio thread never calls these. Opening, starting and
 * closing talk to the server, and can block for as long as it does.
 */
#pragma once

#include <jack/jack.h>

#include "engine/jack/process.h"

struct jack_host;

struct jack_stats {
    uint32_t period;
    uint64_t xruns;
    uint64_t midi_lost;      /* events that found the queue full */
    uint64_t midi_unplugged; /* how often a connection to `midi_in` has been broken */
    uint64_t periods;        /* that have begun */
    bool in_callback;
    float load; /* the callback's share of the period, averaged over a quarter of a second */
    bool lost;  /* the server has gone, or has changed its sample rate */
};

enum jack_failure {
    JACK_NO_SERVER,
    JACK_NAME_TAKEN,
    JACK_REFUSED,
};

/*
 * Joins the running server, and never starts one. Only the outputs and inputs of `ports` matter.
 * Two eventfds are signalled: `wake_fd` for spent batches and MIDI, `graph_fd` for changes of ports
 * and connections, and both if the server goes.
 */
struct jack_host *jack_host_open(const char *name, const struct engine_config *ports, int wake_fd,
                                 int graph_fd, enum jack_failure *failure);

uint32_t jack_host_rate(const struct jack_host *host);

/* For engine_start_workers(), with the host as context: a thread of the audio thread's priority. */
thread_starter jack_host_start_thread;

/* From now until jack_host_let_go() succeeds, the audio thread runs `engine`. */
bool jack_host_start(struct jack_host *host, struct engine *engine);

jack_client_t *jack_host_client(const struct jack_host *host);
uint32_t jack_host_outputs(const struct jack_host *host);

/* The outputs, the inputs, `midi_in`, then NULL. */
jack_port_t *jack_host_port(const struct jack_host *host, uint32_t index);

/* Makes later periods silent. False while the audio thread is still inside the engine. */
bool jack_host_let_go(struct jack_host *host);

/* These never block. */
bool jack_host_read_midi(struct jack_host *host, struct midi_chunk *chunk);
struct jack_stats jack_host_stats(struct jack_host *host);
struct frame_clock *jack_host_clock(struct jack_host *host);

void jack_host_close(struct jack_host *host);
