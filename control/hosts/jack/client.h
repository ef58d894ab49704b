/*
 * The daemon's JACK client: its ports, and the callbacks that run an engine in it.
 *
 * Opening, activating and closing talk to the server and can block for as long as it does, so only
 * the connection thread calls them. The functions that never block are for the control thread too.
 */
#pragma once

#include <jack/jack.h>

#include "engine/jack/process.h"

struct jack_host;

/* The counts start from 0 with each engine. */
struct jack_stats {
    uint32_t period;
    uint64_t xruns;
    uint64_t midi_lost;      /* events that found the queue full */
    uint64_t midi_unplugged; /* how often a connection to `midi_in` has been broken */
    uint64_t periods;        /* that have begun since the client was activated */
    bool in_callback, freewheeling;
    float load;        /* the callback's fraction of the period, averaged over a quarter second */
    bool lost;         /* the server has gone */
    bool rate_changed; /* the engine was made for another sample rate than the server now has */
};

enum jack_failure {
    JACK_NO_SERVER,
    JACK_NAME_TAKEN,
    JACK_REFUSED,
};

/*
 * Joins the running server, and never starts one. Only the outputs and inputs of `ports` matter.
 * Two eventfds are signalled: `wake_fd` for spent batches and MIDI, `graph_fd` for changes of
 * ports, connections and period, and both if the server goes or changes its rate.
 */
struct jack_host *jack_host_open(const char *name, const struct engine_config *ports, int wake_fd,
                                 int graph_fd, enum jack_failure *failure);

/* From now on the server calls the client, which is silent until it gets an engine. */
bool jack_host_activate(struct jack_host *host);

/* Valid once a period has begun. Before that, PipeWire answers with the user's latency hint. */
uint32_t jack_host_rate(struct jack_host *host);

/* For engine_start_workers(), with the host as context: a thread of the audio thread's priority. */
thread_starter jack_host_start_thread;

/* From now until jack_host_let_go() succeeds, the audio thread runs `engine`, made for `rate`. */
void jack_host_play(struct jack_host *host, struct engine *engine, uint32_t rate);

/* Has the server work out all latencies again if the period is not the one last reported. */
void jack_host_update_latency(struct jack_host *host);

jack_client_t *jack_host_client(const struct jack_host *host);
uint32_t jack_host_outputs(const struct jack_host *host);
uint32_t jack_host_midi_index(const struct jack_host *host);

/* By index: the outputs, the inputs, `midi_in`, then NULL. */
jack_port_t *jack_host_port(const struct jack_host *host, uint32_t index);

void jack_host_close(struct jack_host *host);

/* The rest never block. */

/* Makes later periods silent. False while the audio thread is still inside the engine. */
bool jack_host_let_go(struct jack_host *host);

bool jack_host_read_midi(struct jack_host *host, struct midi_chunk *chunk);
bool jack_host_read_transport(struct jack_host *host, struct transport_report *report);

/* Says that the commands for all MIDI read so far have been sent to the engine. */
void jack_host_confirm_midi(struct jack_host *host);

struct jack_stats jack_host_stats(struct jack_host *host);
struct frame_clock *jack_host_clock(struct jack_host *host);
