#include "control/hosts/jack/client.h"

#include <jack/thread.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>

#include "control/base/sleep.h"
#include "control/hosts/jack/latency.h"
#include "control/hosts/jack/sound_server.h"
#include "engine/setup/arena.h"

enum {
    MIDI_QUEUE_CHUNKS = 8192
};

#define FREEWHEEL_POLL_NS 20000
#define FREEWHEEL_WAIT_NS NS_PER_SECOND

struct jack_host {
    struct process process;
    struct arena arena; /* owns this struct too */
    jack_client_t *client;
    uint32_t reported_period;        /* that the server's latencies were last worked out for */
    _Atomic uint32_t server_rate;    /* as last announced; 0 if it has to be asked for */
    _Atomic uint32_t midi_confirmed; /* how many chunks have become commands for the engine */
    _Atomic uint64_t xruns, midi_unplugged;
    bool defers_latency;
    _Atomic bool latency_is_stale, lost;
};

/*
 * A freewheeling server has no deadline. It runs periods back to back, without realtime priority,
 * so two of them are no time for the control thread to answer a MIDI event in. Only then is the
 * next period held back until it has answered.
 */
static void pace_freewheeling(struct jack_host *host)
{
    const struct process *process = &host->process;
    const int64_t deadline_ns = monotonic_ns() + FREEWHEEL_WAIT_NS;

    while (process->freewheeling && !process->stopped &&
           host->midi_confirmed != process->midi.head && monotonic_ns() < deadline_ns)
        sleep_ns(FREEWHEEL_POLL_NS);
}

static int on_process(jack_nframes_t frames, void *data)
{
    struct jack_host *host = data;

    if (host->process.freewheeling)
        pace_freewheeling(host);
    return process_callback(frames, &host->process);
}

/*
 * PipeWire 0.3 deadlocks if a latency is set in this callback while a change of rate or period is
 * waiting to be announced. There the connection thread sets them instead.
 */
static void on_latency(jack_latency_callback_mode_t mode, void *data)
{
    struct jack_host *host = data;

    if (host->defers_latency) {
        host->latency_is_stale = true;
        eventfd_write(host->process.graph_fd, 1);
    } else {
        latency_report(&host->process, mode);
    }
}

static void on_freewheel(int starting, void *data)
{
    struct jack_host *host = data;

    atomic_store(&host->process.freewheeling, starting);
    frame_clock_disturb(&host->process.clock);
}

static void on_port(jack_port_id_t port, int registered, void *data)
{
    const struct jack_host *host = data;

    (void)port, (void)registered;
    eventfd_write(host->process.graph_fd, 1);
}

static int on_xrun(void *data)
{
    struct jack_host *host = data;

    atomic_fetch_add(&host->xruns, 1);
    frame_clock_disturb(&host->process.clock);
    return 0;
}

static void on_connection(jack_port_id_t from, jack_port_id_t to, int connected, void *data)
{
    struct jack_host *host = data;
    const jack_port_t *port = jack_port_by_id(host->client, to);

    on_port(from, connected, data);
    if (!connected && port &&
        strcmp(jack_port_name(port), jack_port_name(host->process.midi_port)) == 0) {
        atomic_fetch_add(&host->midi_unplugged, 1);
        eventfd_write(host->process.wake_fd, 1);
    }
}

static void wake_both(const struct jack_host *host)
{
    eventfd_write(host->process.graph_fd, 1);
    eventfd_write(host->process.wake_fd, 1);
}

/* JACK allows this callback only what a signal handler may do. */
static void on_shutdown(void *data)
{
    struct jack_host *host = data;

    host->lost = true;
    wake_both(host);
}

static int on_rate(jack_nframes_t rate, void *data)
{
    struct jack_host *host = data;

    host->server_rate = rate;
    wake_both(host);
    return 0;
}

static bool register_ports(struct jack_host *host)
{
    for (uint32_t c = 0; c < host->process.outputs + host->process.inputs; c++) {
        const bool is_output = c < host->process.outputs;
        char name[16];

        snprintf(name, sizeof name, is_output ? "out_%u" : "in_%u",
                 c + 1 - (is_output ? 0 : host->process.outputs));
        host->process.ports[c] =
            jack_port_register(host->client, name, JACK_DEFAULT_AUDIO_TYPE,
                               is_output ? JackPortIsOutput : JackPortIsInput, 0);
        if (!host->process.ports[c])
            return false;
    }
    host->process.midi_port = jack_port_register(host->client, "midi_in", JACK_DEFAULT_MIDI_TYPE,
                                                 JackPortIsInput | JackPortIsTerminal, 0);
    return host->process.midi_port != NULL;
}

struct jack_host *jack_host_open(const char *name, const struct engine_config *ports, int wake_fd,
                                 int graph_fd, enum jack_failure *failure)
{
    struct arena arena = {0};
    struct jack_host *host = arena_alloc(&arena, 1, sizeof *host);
    jack_status_t status = 0;

    *failure = JACK_REFUSED;
    if (host)
        queue_init(&host->process.midi,
                   arena_alloc(&arena, MIDI_QUEUE_CHUNKS, sizeof(struct midi_chunk)),
                   MIDI_QUEUE_CHUNKS, sizeof(struct midi_chunk));
    if (!host || arena.failed) {
        arena_free(&arena);
        return NULL;
    }
    arena_pin(&arena);
    host->arena = arena;

    sound_server_silence_library();

    /* JackUseExactName is left out, because with it jackd does not say why it refuses. */
    host->client = jack_client_open(name, JackNoStartServer, &status);
    host->process.outputs = ports->outputs;
    host->process.inputs = ports->inputs;
    host->process.first_input_bus = ports->first_input_bus;
    host->process.wake_fd = wake_fd;
    host->process.graph_fd = graph_fd;
    if (status & JackNameNotUnique)
        *failure = JACK_NAME_TAKEN;
    else if ((status & JackServerFailed) && !(status & JackServerError))
        *failure = JACK_NO_SERVER;
    if (!host->client || *failure == JACK_NAME_TAKEN || !register_ports(host)) {
        jack_host_close(host);
        return NULL;
    }
    host->process.period = jack_get_buffer_size(host->client);
    host->process.stopped = true;
    host->defers_latency = sound_server_is_early_pipewire();
    return host;
}

bool jack_host_activate(struct jack_host *host)
{
    jack_on_shutdown(host->client, on_shutdown, host);
    jack_set_xrun_callback(host->client, on_xrun, host);
    jack_set_freewheel_callback(host->client, on_freewheel, host);
    jack_set_latency_callback(host->client, on_latency, host);
    jack_set_port_registration_callback(host->client, on_port, host);
    jack_set_port_connect_callback(host->client, on_connection, host);
    jack_set_sample_rate_callback(host->client, on_rate, host);
    host->server_rate = 0; /* whatever an inactive client was told may be only a hint */
    return jack_set_process_callback(host->client, on_process, host) == 0 &&
           jack_activate(host->client) == 0;
}

uint32_t jack_host_rate(struct jack_host *host)
{
    uint32_t unknown = 0;

    atomic_compare_exchange_strong(&host->server_rate, &unknown,
                                   jack_get_sample_rate(host->client));
    return host->server_rate;
}

bool jack_host_start_thread(void *data, pthread_t *thread, void *(*run)(void *), void *argument)
{
    jack_client_t *client = jack_host_client(data);

    return jack_client_create_thread(client, thread, jack_client_real_time_priority(client),
                                     jack_is_realtime(client), run, argument) == 0;
}

void jack_host_play(struct jack_host *host, struct engine *engine, uint32_t rate)
{
    struct process *process = &host->process;
    struct midi_chunk chunk;

    /* What is left in the queue has the frames of an earlier engine. */
    while (jack_host_read_midi(host, &chunk))
        continue;
    jack_host_confirm_midi(host);
    host->xruns = 0;
    host->midi_unplugged = 0;
    process->midi_lost = 0;
    process->engine = engine;
    if (process->lookahead_frames != engine_lookahead_frames(engine))
        host->reported_period = 0; /* so that the new latency is reported */
    process->lookahead_frames = engine_lookahead_frames(engine);
    process->rate = rate;
    transport_reader_start(&process->transport, host->client, rate, sound_server_is_pipewire());

    /* The clock starts again. Only these members, since a notification may disturb it meanwhile. */
    process->clock.rate = rate;
    process->clock.readings = 0;
    process->clock.earliest_ns = 0;
    process->clock.shared_frame_ns = 0;
    process->stopped = false;
}

void jack_host_update_latency(struct jack_host *host)
{
    const uint32_t period = host->process.period;
    const bool is_stale = atomic_exchange(&host->latency_is_stale, false);

    if (host->defers_latency && (is_stale || period != host->reported_period)) {
        latency_report(&host->process, JackCaptureLatency);
        latency_report(&host->process, JackPlaybackLatency);
    } else if (period != host->reported_period) {
        jack_recompute_total_latencies(host->client);
    }
    host->reported_period = period;
}

uint32_t jack_host_midi_index(const struct jack_host *host)
{
    return host->process.outputs + host->process.inputs;
}

jack_client_t *jack_host_client(const struct jack_host *host)
{
    return host->client;
}

uint32_t jack_host_outputs(const struct jack_host *host)
{
    return host->process.outputs;
}

jack_port_t *jack_host_port(const struct jack_host *host, uint32_t index)
{
    if (index < host->process.outputs + host->process.inputs)
        return host->process.ports[index];
    return index == host->process.outputs + host->process.inputs ? host->process.midi_port : NULL;
}

bool jack_host_let_go(struct jack_host *host)
{
    atomic_store(&host->process.stopped, true);
    return !atomic_load(&host->process.in_callback);
}

bool jack_host_read_midi(struct jack_host *host, struct midi_chunk *chunk)
{
    return queue_pop(&host->process.midi, chunk);
}

bool jack_host_read_transport(struct jack_host *host, struct transport_report *report)
{
    return queue_pop(&host->process.transport.reports, report);
}

void jack_host_confirm_midi(struct jack_host *host)
{
    host->midi_confirmed = host->process.midi.tail;
}

struct jack_stats jack_host_stats(struct jack_host *host)
{
    return (struct jack_stats){
        .period = atomic_load(&host->process.period),
        .xruns = atomic_load(&host->xruns),
        .midi_lost = atomic_load(&host->process.midi_lost),
        .midi_unplugged = atomic_load(&host->midi_unplugged),
        .periods = atomic_load(&host->process.periods),
        .in_callback = atomic_load(&host->process.in_callback),
        .freewheeling = atomic_load(&host->process.freewheeling),
        .load = atomic_load(&host->process.load),
        .lost = atomic_load(&host->lost),
        .rate_changed = atomic_load(&host->server_rate) != host->process.rate,
    };
}

struct frame_clock *jack_host_clock(struct jack_host *host)
{
    return &host->process.clock;
}

/*
 * PipeWire 1.4 frees a port's buffers twice if the client is closed while the port still has them,
 * as it does when the server has gone. Unregistering the port first frees them once.
 */
static void release_ports(struct jack_host *host)
{
    jack_deactivate(host->client);
    for (uint32_t i = 0; jack_host_port(host, i); i++)
        jack_port_unregister(host->client, jack_host_port(host, i));
}

void jack_host_close(struct jack_host *host)
{
    struct arena arena = host->arena;

    if (host->client && sound_server_is_pipewire() && !sound_server_is_early_pipewire())
        release_ports(host);
    if (host->client)
        jack_client_close(host->client);
    arena_free(&arena);
}
