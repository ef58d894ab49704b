#include "control/hosts/jack/connector.h"

#include <dirent.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "control/base/free_memory.h"
#include "control/base/log.h"
#include "control/base/sleep.h"
#include "control/base/thread.h"
#include "control/hosts/jack/period.h"
#include "control/hosts/jack/sound_server.h"
#include "control/hosts/jack/stale_futex.h"

enum {
    RETRY_MS = 250,
    SOON_MS = 20,
    IDLE_MS = 1000,
    DEFAULT_SINK_MS = 250, /* PipeWire does not tell JACK clients when that changes */
    FIRST_PERIOD_MS = 2500,
    FAREWELL_MS = 100,
    CLOSE_MS = 700,
    STOP_MS = 2000,
    OPEN_TRIES = 4,
    CLIENT_BYTES = 128 << 20, /* about what libjack maps to open a client, and to start it */
    CLIENT_THREAD_BYTES = 8 << 20,
};

static void pause_for(struct connector *connector, int milliseconds)
{
    struct pollfd own = {.fd = connector->own_fd, .events = POLLIN};
    eventfd_t count;

    connector->alive_ns = monotonic_ns();
    if (poll(&own, 1, milliseconds) == 1)
        eventfd_read(connector->own_fd, &count);
}

static void *close_client(void *jack)
{
    jack_host_close(jack);
    return NULL;
}

/* On a thread that can be left behind: closing has been known to hang once the server is dead. */
static void close_in_time(struct connector *connector, struct jack_host *jack)
{
    pthread_t thread;

    if (pthread_create(&thread, NULL, close_client, jack) != 0) {
        jack_host_close(jack);
    } else if (!thread_join_within(thread, CLOSE_MS)) {
        log_line(LOG_WARNING, "closing the JACK client hangs; going on without it");
        connector->has_abandoned_close = true;
        pthread_detach(thread);
    }
}

static bool start_engine(struct connector *connector, struct error *error)
{
    struct connector_offer *offer = &connector->offer;
    const uint32_t rate = jack_host_rate(offer->jack);

    if (!settings_engine_config(&connector->settings, rate, &offer->config, error))
        return false;
    offer->config.paced = true;
    offer->engine = engine_create(&offer->config);
    if (!offer->engine) {
        connector->cannot_start = !connector->has_tried;
        return fail(error, NO_MEMORY_FOR_ENGINE);
    }
    engine_pin(offer->engine);
    if (!engine_start_workers(offer->engine, jack_host_start_thread, offer->jack))
        log_line(LOG_WARNING,
                 "engine.threads: going on with %u, for lack of processors or of realtime rights",
                 engine_stats(offer->engine).threads);
    jack_host_play(offer->jack, offer->engine, rate);
    return true;
}

/* Returns once the server has run a period, since only then is its rate known for certain. */
static bool activate(struct connector *connector, struct error *error)
{
    struct jack_host *jack = connector->offer.jack;

    if (!jack_host_activate(jack))
        return fail(error, "the JACK server refuses to start the client");
    for (const int64_t deadline_ns = monotonic_ns() + FIRST_PERIOD_MS * NS_PER_MS;
         jack_host_stats(jack).periods == 0; pause_for(connector, 1))
        if (connector->stopping || jack_host_stats(jack).lost || monotonic_ns() > deadline_ns)
            return fail(error, "the JACK server runs no periods; waiting until it does");
    return true;
}

/*
 * A server that stops has more to tell its clients. Closing before that kills it with SIGPIPE, and
 * may cancel libjack's listener while that holds a lock, which is one way for a close to hang.
 */
static void leave(struct connector *connector)
{
    if (jack_host_stats(connector->offer.jack).lost)
        sleep_ns((int64_t)FAREWELL_MS * NS_PER_MS);
    close_in_time(connector, connector->offer.jack);
}

/* Closes and opens again while libjack has a stale futex, unless a hung close is what holds one. */
static struct jack_host *open_client(struct connector *connector, enum jack_failure *failure)
{
    const struct settings *settings = &connector->settings;
    const struct engine_config ports = {.outputs = settings->channels,
                                        .inputs = settings->inputs,
                                        .first_input_bus = settings->input_bus};

    for (int tries = 1;; tries++) {
        struct jack_host *jack = jack_host_open(settings->jack_name, &ports, connector->wake_fd,
                                                connector->own_fd, failure);

        if (!jack || tries == OPEN_TRIES || connector->has_abandoned_close ||
            !stale_futex_is_mapped())
            return jack;
        close_in_time(connector, jack);
    }
}

static bool join(struct connector *connector, struct error *error)
{
    enum jack_failure failure;

    connector->offer.jack = open_client(connector, &failure);
    if (connector->offer.jack && activate(connector, error))
        return true;

    /* libjack does not say when it is memory that it lacks. */
    const bool lacks_memory =
        (connector->offer.jack || failure == JACK_REFUSED) &&
        !address_space_allows(connector->offer.jack ? CLIENT_THREAD_BYTES : CLIENT_BYTES, error);

    if (connector->offer.jack)
        leave(connector);
    if (lacks_memory) {
        connector->cannot_start = !connector->has_tried;
        return fail_at(error, "cannot join the JACK server");
    }
    if (connector->offer.jack)
        return false;
    if (failure == JACK_REFUSED)
        return fail(error,
                    "the JACK server does not let the client in, as with a memlock limit of 0");
    if (failure == JACK_NO_SERVER && !sound_server_is_pipewire() && sound_server_pipewire_runs())
        return fail(error, "no JACK server to join, but PipeWire is running: to play through that, "
                           "install pipewire-jack and run 'pw-jack partiald'; waiting for jackd");
    if (failure == JACK_NO_SERVER)
        return fail(error, "no JACK server to join; waiting for one");
    connector->cannot_start = !connector->has_tried;
    return fail(error, "JACK already has a client '%s'; pick another with --name",
                connector->settings.jack_name);
}

/* The audio thread's priority. It asks the kernel, since under PipeWire another process sets it. */
static int highest_priority(void)
{
    DIR *tasks = opendir("/proc/self/task");
    const struct dirent *task;
    int highest = 0;

    while (tasks && (task = readdir(tasks))) {
        const pid_t id = (pid_t)strtol(task->d_name, NULL, 10);

        if (id > 0 && id != getpid()) {
            const int priority = thread_priority(id);

            highest = MAX(highest, priority);
        }
    }
    if (tasks)
        closedir(tasks);
    return highest;
}

static const char *default_targets(const struct connector *connector)
{
    const char *pattern = connector->settings.jack_connect;
    struct error ignored;
    bool on = false;

    if (*pattern && !text_parse_switch(pattern, &on, &ignored))
        return pattern;
    return on ? "" : NULL;
}

static void warn_once(struct connector *connector)
{
    if (connector->has_warned)
        return;
    connector->has_warned = true;
    if (connector->audio_priority == 0)
        log_line(LOG_WARNING,
                 "the audio thread has no realtime priority, so the sound may break up under load. "
                 "Run jackd with realtime on, as a user whose rtprio limit allows it: on Debian, "
                 "'dpkg-reconfigure jackd2' and the audio group; in a unit, LimitRTPRIO=95");
    if (default_targets(connector) && connector->connections.outputs.count == 0)
        log_line(LOG_WARNING, "jack.connect: no port to play through yet");
    period_warn_unless_granted(connector->settings.jack_period,
                               jack_host_stats(connector->offer.jack).period,
                               jack_host_rate(connector->offer.jack));
}

static void publish_wires(struct connector *connector)
{
    const struct jack_connections *connections = &connector->connections;
    const uint32_t midi_port = jack_host_midi_index(connector->offer.jack);
    const uint32_t outputs = jack_host_outputs(connector->offer.jack);

    pthread_mutex_lock(&connector->lock);
    connector->sources.size = connector->outputs.size = 0;
    for (const struct wire *wire = connections->wires;
         wire < connections->wires + connections->count; wire++) {
        if (wire->state != WIRE_LIVE)
            continue;
        if (wire->port == midi_port)
            buffer_append(&connector->sources, wire->other, strlen(wire->other) + 1);
        if (wire->port < outputs) {
            buffer_append(&connector->outputs, &(uint8_t){(uint8_t)wire->port}, 1);
            buffer_append(&connector->outputs, wire->other, strlen(wire->other) + 1);
        }
    }
    pthread_mutex_unlock(&connector->lock);
}

void connector_list_sources(struct connector *connector, struct buffer *names)
{
    pthread_mutex_lock(&connector->lock);
    buffer_append(names, connector->sources.data, connector->sources.size);
    pthread_mutex_unlock(&connector->lock);
}

void connector_list_outputs(struct connector *connector, struct buffer *list)
{
    pthread_mutex_lock(&connector->lock);
    buffer_append(list, connector->outputs.data, connector->outputs.size);
    pthread_mutex_unlock(&connector->lock);
}

void connector_choose_midi(struct connector *connector, struct midi_choice choice)
{
    pthread_mutex_lock(&connector->lock);
    midi_choice_free(&connector->midi_choice);
    connector->midi_choice = choice;
    pthread_mutex_unlock(&connector->lock);
    eventfd_write(connector->own_fd, 1);
}

/* Brings connections and latencies up to date. Returns in how many milliseconds to do so again. */
static int tend_graph(struct connector *connector)
{
    pthread_mutex_lock(&connector->lock);

    struct midi_choice choice = midi_choice_copy(&connector->midi_choice);

    pthread_mutex_unlock(&connector->lock);

    const bool unsettled =
        jack_connections_tend(&connector->connections, connector->offer.jack,
                              default_targets(connector), &choice, monotonic_ns());

    midi_choice_free(&choice);
    publish_wires(connector);
    jack_host_update_latency(connector->offer.jack);
    if (unsettled)
        return SOON_MS;
    return sound_server_is_pipewire() ? DEFAULT_SINK_MS : IDLE_MS;
}

/* Offers the engine, and looks after the graph until the control thread has given it up. */
static void attend(struct connector *connector)
{
    struct jack_host *jack = connector->offer.jack;
    const int64_t joined_ns = monotonic_ns();

    tend_graph(connector);
    connector->audio_priority = highest_priority();
    connector->returned = false;
    connector->offered = connector->has_tried = true;
    eventfd_write(connector->wake_fd, 1);
    while (!connector->returned && !jack_host_stats(jack).lost) {
        const int wait_ms = tend_graph(connector);
        const int64_t age_ns = monotonic_ns() - joined_ns;

        if (connector->audio_priority == 0 && age_ns < 5 * NS_PER_SECOND)
            connector->audio_priority = highest_priority();
        if (age_ns > NS_PER_SECOND / 2)
            warn_once(connector);
        pause_for(connector, wait_ms);
    }
}

/* Plays on one client, with a new engine for each sample rate. False if none could be made. */
static bool stay(struct connector *connector, struct error *error)
{
    struct jack_host *jack = connector->offer.jack;
    bool ok = true;

    for (bool again = true; again && (ok = start_engine(connector, error));) {
        connector->last_complaint[0] = '\0';
        attend(connector);
        again = !connector->stopping && !jack_host_stats(jack).lost &&
                jack_host_stats(jack).rate_changed;
    }
    jack_connections_suspend(&connector->connections, jack_host_outputs(jack), monotonic_ns());
    while (ok && !connector->returned)
        pause_for(connector, IDLE_MS);
    leave(connector);
    return ok;
}

static void *run(void *data)
{
    struct connector *connector = data;
    struct error error;

    pthread_setname_np(pthread_self(), "connector");
    while (!connector->stopping && !connector->cannot_start) {
        const bool played = join(connector, &error) && stay(connector, &error);

        if (!played && !connector->stopping && strcmp(error.text, connector->last_complaint) != 0) {
            log_line(connector->cannot_start ? LOG_ERR : LOG_WARNING, "%s", error.text);
            memcpy(connector->last_complaint, error.text, sizeof error.text);
            connector->has_tried = true;
            eventfd_write(connector->wake_fd, 1);
        }
        pause_for(connector, connector->stopping ? 0 : RETRY_MS);
    }
    return NULL;
}

struct connector *connector_start(const struct settings *settings, int wake_fd)
{
    struct connector *connector = allocate(1, sizeof *connector);

    connector->settings = *settings;
    connector->wake_fd = wake_fd;
    pthread_mutex_init(&connector->lock, NULL);
    connector->own_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    connector->alive_ns = monotonic_ns();
    if (connector->own_fd >= 0 && pthread_create(&connector->thread, NULL, run, connector) == 0)
        return connector;
    free(connector);
    return NULL;
}

bool connector_take_offer(struct connector *connector, struct connector_offer *offer)
{
    if (!atomic_exchange(&connector->offered, false))
        return false;
    *offer = connector->offer;
    return true;
}

void connector_return(struct connector *connector)
{
    connector->returned = true;
    eventfd_write(connector->own_fd, 1);
}

bool connector_stop(struct connector *connector)
{
    struct connector_offer late;

    connector->stopping = true;
    eventfd_write(connector->own_fd, 1);
    for (int waited = 0; !thread_join_within(connector->thread, SOON_MS); waited += SOON_MS) {
        if (waited >= STOP_MS)
            return false;
        if (connector->offered && jack_host_let_go(connector->offer.jack) &&
            connector_take_offer(connector, &late)) {
            engine_destroy(late.engine);
            connector_return(connector);
        }
    }
    if (connector->has_abandoned_close)
        return false;
    close(connector->own_fd);
    jack_connections_free(&connector->connections);
    midi_choice_free(&connector->midi_choice);
    buffer_free(&connector->sources);
    buffer_free(&connector->outputs);
    free(connector);
    return true;
}
