#include "control/daemon/daemon.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "control/base/clock.h"
#include "control/daemon/dispatcher.h"
#include "control/daemon/loader.h"
#include "control/daemon/midi_input.h"
#include "control/osc/server.h"
#include "engine/jack/host.h"

enum {
    SIGNAL_FD,
    WAKE_FD,
    MIDI_FD,
    OWN_FDS
};

struct daemon {
    struct loader loader;
    struct midi_input midi;
    const struct presets *presets;
    const struct settings *settings;
    struct pollfd fds[OWN_FDS + SERVER_POLL_FDS];
    struct server server;
    struct jack_host *jack;
    struct control control;
    struct dispatcher dispatcher;
};

static void on_reply(void *context, const struct peer *peer, const struct message *message)
{
    struct daemon *daemon = context;

    server_send(&daemon->server, peer, message);
}

static struct host_status on_status(void *context)
{
    struct daemon *daemon = context;
    const struct jack_stats jack = jack_host_stats(daemon->jack);

    return (struct host_status){
        .connected = !jack.lost,
        .period = jack.period,
        .load = jack.load,
        .xruns = jack.xruns,
        .scheduled = daemon->dispatcher.timed.count,
        .overflows = server_overflows(&daemon->server),
    };
}

static void on_refusal(void *context, const struct peer *peer, const char *address,
                       const char *cause)
{
    struct daemon *daemon = context;

    dispatcher_refuse(&daemon->dispatcher, peer, address, cause);
}

static void on_job(void *context, struct job *job)
{
    struct daemon *daemon = context;

    loader_submit(&daemon->loader, job);
}

static void on_drop_scheduled(void *context)
{
    struct daemon *daemon = context;

    dispatcher_drop_scheduled(&daemon->dispatcher);
}

static void on_packet(void *dispatcher, const struct peer *peer, const uint8_t *data, size_t size)
{
    dispatcher_receive(dispatcher, peer, data, size);
}

static void on_trouble(void *dispatcher, const struct peer *peer, const char *cause)
{
    dispatcher_reject(dispatcher, peer, "", cause);
}

/* Before any thread starts, so that all of them inherit the blocked signals. */
static bool open_events(struct daemon *daemon, struct error *error)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    daemon->fds[SIGNAL_FD] = (struct pollfd){signalfd(-1, &signals, SFD_CLOEXEC), POLLIN, 0};
    daemon->fds[WAKE_FD] = (struct pollfd){eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), POLLIN, 0};
    return (daemon->fds[SIGNAL_FD].fd >= 0 && daemon->fds[WAKE_FD].fd >= 0 &&
            loader_start(&daemon->loader, daemon->fds[WAKE_FD].fd)) ||
           fail(error, "cannot start: %s", strerror(errno));
}

static bool open_server(struct daemon *daemon, struct error *error)
{
    const struct settings *settings = daemon->settings;
    const struct receiver receiver = {on_packet, on_trouble, &daemon->dispatcher};
    struct address_list addresses;

    return address_list_parse(&addresses, settings->listen, error) &&
           server_open(&daemon->server, &addresses, settings->port, packet_limit(settings),
                       receiver, error);
}

static void connect_outputs(struct daemon *daemon)
{
    const char *pattern = daemon->settings->jack_connect;
    struct error ignored;
    bool on = *pattern != '\0';

    if (text_parse_switch(pattern, &on, &ignored))
        pattern = NULL;
    if (on && jack_host_connect(daemon->jack, pattern) == 0)
        log_line(LOG_WARNING, "jack.connect: found no port to play through");
}

static bool open_audio(struct daemon *daemon, struct error *error)
{
    const struct settings *settings = daemon->settings;
    const struct control_host host = {on_reply,          on_refusal, on_status,
                                      on_drop_scheduled, on_job,     daemon};
    struct engine_config config;
    enum jack_failure failure;

    daemon->jack =
        jack_host_open(settings->jack_name, settings->channels, daemon->fds[WAKE_FD].fd, &failure);
    if (!daemon->jack && failure == JACK_NAME_TAKEN)
        return fail(error, "JACK already has a client '%s'; pick another with --name",
                    settings->jack_name);
    if (!daemon->jack)
        return fail(error, "cannot join a JACK server; is one running?");
    if (!settings_engine_config(settings, jack_host_rate(daemon->jack), &config, error))
        return false;
    config.paced = true;
    if (!control_open(&daemon->control, settings, daemon->presets, &config, host, error))
        return false;
    engine_pin(daemon->control.link.engine);
    if (!jack_host_start(daemon->jack, daemon->control.link.engine))
        return fail(error, "the JACK server refuses to start the client");
    connect_outputs(daemon);
    midi_input_open(&daemon->midi, &daemon->control);
    return true;
}

/* Just below the audio thread, so that a busy machine does not make timetagged bundles late. */
static void raise_priority(int audio_priority)
{
    const struct sched_param parameters = {.sched_priority = audio_priority - 1};

    if (audio_priority > 1)
        pthread_setschedparam(pthread_self(), SCHED_FIFO | SCHED_RESET_ON_FORK, &parameters);
}

static int64_t dispatch(struct daemon *daemon)
{
    const int64_t period_ns = jack_host_stats(daemon->jack).period * NS_PER_SECOND /
                              daemon->control.link.config.design.rate;
    struct timebase timebase = {
        .now_ns = monotonic_ns(),
        .lead_ns = period_ns + (int64_t)(daemon->settings->lookahead * NS_PER_SECOND),
    };

    if (!frame_clock_read(jack_host_clock(daemon->jack), &timebase.line))
        return timebase.now_ns + NS_PER_MS;

    const uint64_t midi_frame = frame_line_at(&timebase.line, timebase.now_ns) +
                                midi_latency_frames(jack_host_stats(daemon->jack).period);
    bool more = midi_input_read_jack(&daemon->midi, daemon->jack);
    struct job *job;

    more |= midi_input_read_sequencer(&daemon->midi, daemon->fds[MIDI_FD].revents != 0, midi_frame);
    daemon->fds[MIDI_FD] = (struct pollfd){midi_input_fd(&daemon->midi), POLLIN, 0};
    while ((job = loader_collect(&daemon->loader)))
        dispatcher_finish(&daemon->dispatcher, job);

    const int64_t due_ns = dispatcher_run(&daemon->dispatcher, &timebase);

    return more ? MIN(due_ns, timebase.now_ns + NS_PER_MS) : due_ns;
}

static bool serve(struct daemon *daemon, struct error *error)
{
    while (!daemon->fds[SIGNAL_FD].revents) {
        const int64_t due_ns = dispatch(daemon);
        const size_t count = OWN_FDS + server_watch(&daemon->server, daemon->fds + OWN_FDS,
                                                    daemon->dispatcher.inbox.count == 0);
        const int64_t stall_ns = connections_deadline(&daemon->server.connections);
        const int64_t wait_ns = MIN(due_ns, stall_ns) - monotonic_ns();
        const struct timespec timeout = {MAX(wait_ns, 0) / NS_PER_SECOND,
                                         MAX(wait_ns, 0) % NS_PER_SECOND};
        eventfd_t wakes;

        if (ppoll(daemon->fds, count, &timeout, NULL) < 0 && errno != EINTR)
            return fail(error, "cannot wait for input: %s", strerror(errno));
        if (daemon->fds[WAKE_FD].revents)
            eventfd_read(daemon->fds[WAKE_FD].fd, &wakes);
        if (jack_host_stats(daemon->jack).lost)
            return fail(error, "the JACK server has gone");
        server_serve(&daemon->server, daemon->fds + OWN_FDS);
    }
    return true;
}

int daemon_run(const struct settings *settings, const struct presets *presets)
{
    struct daemon *daemon = &(struct daemon){.presets = presets, .fds[MIDI_FD].fd = -1};
    struct error error;

    daemon->settings = settings;
    daemon->dispatcher.control = &daemon->control;

    bool ok = open_events(daemon, &error) && open_server(daemon, &error);

    if (ok) {
        ok = open_audio(daemon, &error);
        if (ok) {
            const struct engine_config *config = &daemon->control.link.config;

            raise_priority(jack_host_priority(daemon->jack));
            log_line(LOG_INFO, "ready: %u Hz, period %u, %s kernel; OSC on %s, port %u",
                     config->design.rate, jack_host_stats(daemon->jack).period,
                     config->kernel->name, settings->listen, settings->port);
            ok = serve(daemon, &error);
        }
        server_close(&daemon->server);
    }
    if (!ok)
        log_line(LOG_ERR, "%s", error.text);
    if (daemon->jack)
        jack_host_close(daemon->jack);
    midi_input_close(&daemon->midi);
    loader_stop(&daemon->loader, 5);
    dispatcher_free(&daemon->dispatcher);
    control_close(&daemon->control);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
