#include "engine/jack/host.h"

#include <jack/midiport.h>
#include <jack/thread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "engine/clock.h"
#include "engine/queue.h"

enum {
    MIDI_QUEUE_CHUNKS = 8192
};

struct jack_host {
    struct queue midi;  /* struct midi_chunk */
    struct arena arena; /* owns this struct too */
    jack_port_t *midi_port;
    jack_client_t *client;
    jack_port_t *ports[MAX_OUTPUTS + BUSES]; /* the outputs, then the inputs */
    uint32_t outputs, inputs, first_input_bus;
    uint32_t rate;
    int wake_fd, graph_fd;
    struct engine *engine;
    struct frame_clock clock;
    _Atomic uint32_t period;
    _Atomic uint64_t periods, xruns, midi_lost, midi_unplugged;
    _Atomic float load;
    _Atomic bool lost, freewheeling;
    _Atomic bool stopped, in_callback; /* each side sets its own, then reads the other */
};

REALTIME static void note_load(struct jack_host *host, int64_t busy_ns, uint32_t frames)
{
    const float period_s = (float)frames / (float)host->rate;
    const float share = (float)busy_ns * 1e-9F / period_s;
    const float load = atomic_load(&host->load);

    atomic_store(&host->load, load + (MIN(share, 1) - load) * MIN(MAX(share, 1) * period_s * 4, 1));

    /* A freewheeling server has no deadline, and someone is recording what it makes. */
    engine_govern(host->engine, atomic_load(&host->freewheeling) ? -1 : share, frames);
}

/* Returns whether there was any. */
REALTIME static bool forward_midi(struct jack_host *host, uint64_t start, uint32_t frames)
{
    void *buffer = jack_port_get_buffer(host->midi_port, frames);
    const uint32_t count = buffer ? jack_midi_get_event_count(buffer) : 0;
    jack_midi_event_t event;

    for (uint32_t i = 0; i < count && jack_midi_event_get(&event, buffer, i) == 0; i++) {
        struct midi_chunk chunk = {.frame = start + event.time};

        for (size_t done = 0; done < event.size; done += chunk.size) {
            chunk.size = (uint8_t)MIN(event.size - done, sizeof chunk.bytes);
            memcpy(chunk.bytes, event.buffer + done, chunk.size);
            if (!queue_push(&host->midi, &chunk)) {
                atomic_fetch_add(&host->midi_lost, 1);
                break;
            }
        }
    }
    return count > 0;
}

REALTIME static void run_period(struct jack_host *host, float *const *outputs, uint32_t frames,
                                int64_t began_ns)
{
    const uint64_t start = engine_stats(host->engine).frame;
    const bool has_midi = forward_midi(host, start, frames);
    const float *inputs[BUSES] = {0};

    for (uint32_t i = 0; i < host->inputs; i++)
        inputs[host->first_input_bus + i] =
            jack_port_get_buffer(host->ports[host->outputs + i], frames);
    if (atomic_exchange(&host->period, frames) != frames)
        frame_clock_disturb(&host->clock);
    frame_clock_tick(&host->clock, start, began_ns);
    if (engine_process(host->engine, inputs, outputs, frames) || has_midi)
        eventfd_write(host->wake_fd, 1);
    note_load(host, monotonic_ns() - began_ns, frames);
}

REALTIME static int on_process(jack_nframes_t frames, void *data)
{
    struct jack_host *host = data;
    const int64_t began_ns = monotonic_ns();
    float *outputs[MAX_OUTPUTS] = {0};
    bool has_buffers = frames > 0;

    for (uint32_t c = 0; c < host->outputs; c++) {
        outputs[c] = jack_port_get_buffer(host->ports[c], frames);
        has_buffers &= outputs[c] != NULL;
    }
    atomic_fetch_add(&host->periods, 1);
    atomic_store(&host->in_callback, true);
    if (has_buffers && !atomic_load(&host->stopped))
        run_period(host, outputs, frames, began_ns);
    else
        for (uint32_t c = 0; c < MAX_OUTPUTS && outputs[c]; c++)
            memset(outputs[c], 0, frames * sizeof(float));
    atomic_store(&host->in_callback, false);
    return 0;
}

static void on_freewheel(int starting, void *data)
{
    struct jack_host *host = data;

    atomic_store(&host->freewheeling, starting);
    frame_clock_disturb(&host->clock);
}

static void on_port(jack_port_id_t port, int registered, void *data)
{
    const struct jack_host *host = data;

    (void)port, (void)registered;
    eventfd_write(host->graph_fd, 1);
}

static int on_xrun(void *data)
{
    struct jack_host *host = data;

    atomic_fetch_add(&host->xruns, 1);
    frame_clock_disturb(&host->clock);
    return 0;
}

static void on_connection(jack_port_id_t from, jack_port_id_t to, int connected, void *data)
{
    struct jack_host *host = data;
    const jack_port_t *port = jack_port_by_id(host->client, to);

    on_port(from, connected, data);
    if (!connected && port && strcmp(jack_port_name(port), jack_port_name(host->midi_port)) == 0) {
        atomic_fetch_add(&host->midi_unplugged, 1);
        eventfd_write(host->wake_fd, 1);
    }
}

/* May only do what a signal handler may. */
static void on_shutdown(void *data)
{
    struct jack_host *host = data;

    atomic_store(&host->lost, true);
    eventfd_write(host->graph_fd, 1);
    eventfd_write(host->wake_fd, 1);
}

static int on_rate(jack_nframes_t rate, void *data)
{
    const struct jack_host *host = data;

    if (rate != host->rate)
        on_shutdown(data);
    return 0;
}

static void ignore_message(const char *message)
{
    (void)message;
}

static bool register_ports(struct jack_host *host)
{
    for (uint32_t c = 0; c < host->outputs + host->inputs; c++) {
        const bool is_output = c < host->outputs;
        char name[16];

        snprintf(name, sizeof name, is_output ? "out_%u" : "in_%u",
                 c + 1 - (is_output ? 0 : host->outputs));
        host->ports[c] = jack_port_register(host->client, name, JACK_DEFAULT_AUDIO_TYPE,
                                            is_output ? JackPortIsOutput : JackPortIsInput, 0);
        if (!host->ports[c])
            return false;
    }
    host->midi_port = jack_port_register(host->client, "midi_in", JACK_DEFAULT_MIDI_TYPE,
                                         JackPortIsInput | JackPortIsTerminal, 0);
    return host->midi_port != NULL;
}

struct jack_host *jack_host_open(const char *name, const struct engine_config *ports, int wake_fd,
                                 int graph_fd, enum jack_failure *failure)
{
    struct arena arena = {0};
    struct jack_host *host = arena_alloc(&arena, 1, sizeof *host);
    jack_status_t status = 0;

    *failure = JACK_REFUSED;
    if (host)
        queue_init(&host->midi, &arena, MIDI_QUEUE_CHUNKS, sizeof(struct midi_chunk));
    if (!host || arena.failed) {
        arena_free(&arena);
        return NULL;
    }
    arena_pin(&arena);
    host->arena = arena;

    /* libjack would print several lines per attempt, some of them from the audio thread. */
    jack_set_error_function(ignore_message);
    jack_set_info_function(ignore_message);

    /* With JackUseExactName, jackd would not say why it refuses. */
    host->client = jack_client_open(name, JackNoStartServer, &status);
    host->outputs = ports->outputs;
    host->inputs = ports->inputs;
    host->first_input_bus = ports->first_input_bus;
    host->wake_fd = wake_fd;
    host->graph_fd = graph_fd;
    if (status & JackNameNotUnique)
        *failure = JACK_NAME_TAKEN;
    else if ((status & JackServerFailed) && !(status & JackServerError))
        *failure = JACK_NO_SERVER;
    if (!host->client || *failure == JACK_NAME_TAKEN || !register_ports(host)) {
        jack_host_close(host);
        return NULL;
    }
    host->rate = jack_get_sample_rate(host->client);
    host->clock.rate = host->rate;
    host->period = jack_get_buffer_size(host->client);
    return host;
}

uint32_t jack_host_rate(const struct jack_host *host)
{
    return host->rate;
}

bool jack_host_start_thread(void *data, pthread_t *thread, void *(*run)(void *), void *argument)
{
    jack_client_t *client = jack_host_client(data);

    return jack_client_create_thread(client, thread, jack_client_real_time_priority(client),
                                     jack_is_realtime(client), run, argument) == 0;
}

bool jack_host_start(struct jack_host *host, struct engine *engine)
{
    host->engine = engine;
    jack_on_shutdown(host->client, on_shutdown, host);
    jack_set_xrun_callback(host->client, on_xrun, host);
    jack_set_freewheel_callback(host->client, on_freewheel, host);
    jack_set_port_registration_callback(host->client, on_port, host);
    jack_set_port_connect_callback(host->client, on_connection, host);
    jack_set_sample_rate_callback(host->client, on_rate, host);
    return jack_set_process_callback(host->client, on_process, host) == 0 &&
           jack_activate(host->client) == 0;
}

jack_client_t *jack_host_client(const struct jack_host *host)
{
    return host->client;
}

uint32_t jack_host_outputs(const struct jack_host *host)
{
    return host->outputs;
}

jack_port_t *jack_host_port(const struct jack_host *host, uint32_t index)
{
    if (index < host->outputs + host->inputs)
        return host->ports[index];
    return index == host->outputs + host->inputs ? host->midi_port : NULL;
}

bool jack_host_let_go(struct jack_host *host)
{
    atomic_store(&host->stopped, true);
    return !atomic_load(&host->in_callback);
}

bool jack_host_read_midi(struct jack_host *host, struct midi_chunk *chunk)
{
    return queue_pop(&host->midi, chunk);
}

struct jack_stats jack_host_stats(struct jack_host *host)
{
    return (struct jack_stats){
        .period = atomic_load(&host->period),
        .xruns = atomic_load(&host->xruns),
        .midi_lost = atomic_load(&host->midi_lost),
        .midi_unplugged = atomic_load(&host->midi_unplugged),
        .periods = atomic_load(&host->periods),
        .in_callback = atomic_load(&host->in_callback),
        .load = atomic_load(&host->load),
        .lost = atomic_load(&host->lost),
    };
}

struct frame_clock *jack_host_clock(struct jack_host *host)
{
    return &host->clock;
}

void jack_host_close(struct jack_host *host)
{
    struct arena arena = host->arena;

    if (host->client)
        jack_client_close(host->client);
    arena_free(&arena);
}
