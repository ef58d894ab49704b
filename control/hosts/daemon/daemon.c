#include "control/hosts/daemon/daemon.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "control/base/free_memory.h"
#include "control/base/sleep.h"
#include "control/dispatch/loader.h"
#include "control/hosts/daemon/autosave.h"
#include "control/hosts/daemon/jack_attachment.h"
#include "control/hosts/daemon/notifier.h"
#include "control/hosts/daemon/reexec.h"
#include "control/hosts/jack/period.h"
#include "control/hosts/net/server.h"
#include "control/hosts/web/announcer.h"
#include "control/hosts/web/web.h"

#define CHECK_NS (NS_PER_SECOND / 4)
#define FIRST_JOIN_NS (3 * NS_PER_SECOND)
#define STUCK_NS (3 * NS_PER_SECOND)
#define LAST_SAVE_MS 20000
#define ROUND_NS (2 * NS_PER_MS) /* how long to run packets before the inputs are read again */
#define LONGEST_STINT_NS (50 * NS_PER_MS)

enum {
    SIGNAL_FD,
    WAKE_FD,
    MIDI_FD,
    OWN_FDS
};

struct daemon {
    struct loader loader;
    struct control control;
    struct dispatcher dispatcher;
    struct server server;
    struct web web;
    struct announcer *announcer;
    struct ip_list allowed;
    struct midi_input midi;
    struct jack_attachment attachment;
    struct autosave autosave;
    struct reloader reloader;
    struct notifier notifier;
    struct pollfd fds[OWN_FDS + SERVER_POLL_FDS];
    int64_t check_ns;    /* when the next round of checks is due */
    int64_t rested_ns;   /* when this thread last slept */
    uint64_t given_back; /* how many batches had come back when free memory was last given back */
    bool is_public;      /* it listens beyond loopback */
    bool shedding, stopping;
};

static void on_reply(void *context, const struct peer *peer, const struct message *message)
{
    struct daemon *daemon = context;

    if (peer->transport == TRANSPORT_WEB)
        web_send(&daemon->web, peer, message);
    else
        server_send(&daemon->server, peer, message);
}

static struct peer destination(void *context, const struct peer *peer, uint32_t port)
{
    const struct daemon *daemon = context;

    return server_destination(&daemon->server, peer, port);
}

static struct host_status on_status(void *context)
{
    struct daemon *daemon = context;
    struct jack_host *host = daemon->attachment.jack;
    const struct jack_stats jack = host ? jack_host_stats(host) : (struct jack_stats){.lost = true};
    struct host_status status = dispatcher_status(&daemon->dispatcher);

    status.connected = !jack.lost;
    status.period = jack.period;
    status.load = jack.load;
    status.xruns = daemon->attachment.earlier_xruns + jack.xruns;
    status.overflows = server_overflows(&daemon->server);
    return status;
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

static void on_midi_sources(void *context, struct buffer *names)
{
    struct daemon *daemon = context;

    if (daemon->midi.sequencer)
        sequencer_list_sources(daemon->midi.sequencer, names);
    if (daemon->attachment.jack)
        connector_list_sources(daemon->attachment.connector, names);
}

static void on_connections(void *context, struct buffer *list)
{
    struct daemon *daemon = context;

    if (daemon->attachment.jack)
        connector_list_outputs(daemon->attachment.connector, list);
}

static bool has_left(void *context, const struct peer *peer)
{
    const struct daemon *daemon = context;

    return server_has_lost(&daemon->server, peer) || web_has_lost(&daemon->web, peer);
}

static bool has_backlog(void *context, const struct peer *peer)
{
    const struct daemon *daemon = context;

    return backlog_has_peer(&daemon->dispatcher.backlog, peer);
}

static bool awaits_reply(void *context, const struct peer *peer)
{
    const struct daemon *daemon = context;

    return has_backlog(context, peer) || waiting_has_peer(&daemon->dispatcher.waiting, peer);
}

static bool has_calls_from(void *context, const struct peer *peer)
{
    const struct daemon *daemon = context;

    return awaits_reply(context, peer) || dispatcher_has_scheduled(&daemon->dispatcher, peer);
}

/* Every WebSocket is pinged without being asked. */
static bool ping(void *context, const struct peer *peer)
{
    struct daemon *daemon = context;

    if (peer->transport == TRANSPORT_TCP)
        connections_ping(&daemon->server.connections, peer_channel(peer));
    return peer->transport == TRANSPORT_TCP || peer->transport == TRANSPORT_WEB;
}

/* A datagram from outside osc.allow gets no reply, so the daemon cannot be used to flood a forged
 * address. */
static bool admits(void *context, const struct peer *peer)
{
    struct daemon *daemon = context;
    char from[PEER_NAME_SIZE];

    if (peer_is_in(peer, &daemon->allowed))
        return true;
    daemon->control.counters.rejected++;
    log_limited(&daemon->dispatcher.log, "ignored %s, which is not in osc.allow",
                peer_format(peer, from));
    return false;
}

static void on_packet(void *context, const struct peer *peer, const uint8_t *data, size_t size)
{
    struct daemon *daemon = context;

    if (peer->transport == TRANSPORT_UDP && !backlog_has_room(&daemon->dispatcher.backlog, peer))
        daemon->control.counters.dropped++;
    else
        dispatcher_receive(&daemon->dispatcher, peer, data, size,
                           dispatcher_read_clocks(&daemon->dispatcher));
}

static void on_trouble(void *context, const struct peer *peer, const char *cause)
{
    struct daemon *daemon = context;

    dispatcher_reject(&daemon->dispatcher, peer, "", cause);
}

static bool on_http(void *context, const struct peer *peer, int fd)
{
    struct daemon *daemon = context;
    char host[HOST_SIZE];

    if (announcer_take_host(daemon->announcer, host))
        web_admit_host(&daemon->web, host);
    return web_adopt(&daemon->web, peer, fd);
}

static bool open_server(struct daemon *daemon, struct error *error)
{
    const struct settings *settings = daemon->control.settings;
    const struct packet_handler handler = {admits,       on_packet, on_trouble,
                                           awaits_reply, daemon,    settings->web ? on_http : NULL,
                                           has_backlog};
    struct ip_list addresses;
    bool is_open = false;

    if (!ip_list_parse(&addresses, settings->listen, false, error) ||
        !ip_list_parse(&daemon->allowed, settings->allow, true, error))
        return false;
    for (size_t i = 0; i < addresses.count; i++) {
        const union address address = address_make(&addresses.items[i], settings->port);

        is_open |= !address_is_loopback(&address);
    }
    if (is_open && strcmp(settings->allow, "localhost") == 0)
        log_line(LOG_WARNING, "listening beyond loopback, but osc.allow admits no other machine");
    if (!server_open(&daemon->server, &addresses, settings->port, packet_limit(settings), handler,
                     error))
        return false;
    daemon->server.reply_port = settings->reply_port;
    daemon->is_public = is_open;
    return true;
}

/* Signals are blocked first, so that every thread inherits that. */
static bool start_threads(struct daemon *daemon, struct error *error)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    const int signal_fd = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
    const int wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);

    daemon->fds[SIGNAL_FD] = (struct pollfd){signal_fd, POLLIN, 0};
    daemon->fds[WAKE_FD] = (struct pollfd){wake_fd, POLLIN, 0};
    if (signal_fd >= 0 && wake_fd >= 0 && loader_start(&daemon->loader, wake_fd))
        daemon->attachment.connector = connector_start(daemon->control.settings, wake_fd);
    return daemon->attachment.connector || fail(error, "cannot start: %s", strerror(errno));
}

/* The sound and OSC can do without both. */
static void start_web(struct daemon *daemon)
{
    const struct settings *settings = daemon->control.settings;
    struct error error;

    if (settings->web && !web_start(&daemon->web, &daemon->control, daemon->fds[WAKE_FD].fd,
                                    daemon->server.handler, &error))
        log_line(LOG_WARNING, "%s", error.text);
    if (daemon->is_public)
        daemon->announcer = announcer_start(settings, daemon->web.service != NULL);
}

static void announce_status(struct daemon *daemon)
{
    const struct engine_link *link = &daemon->control.synth.link;
    const bool shedding = link_stats(link).shed > 0;
    struct buffer line = {0};

    if (shedding != daemon->shedding)
        log_limited(&daemon->dispatcher.log, "%s",
                    shedding ? "overloaded: shedding the quietest partials"
                             : "no longer shedding partials");
    daemon->shedding = shedding;
    if (daemon->attachment.jack)
        buffer_print(&line, "Playing at %u Hz, period %u%s", link->config.design.rate,
                     jack_host_stats(daemon->attachment.jack).period,
                     shedding ? "; overloaded" : "");
    else
        buffer_print(&line, "Waiting for a JACK server");
    autosave_describe(&daemon->autosave, &line);
    notify_status(&daemon->notifier, "%.*s", (int)line.size, (const char *)line.data);
    buffer_free(&line);
}

static void run_checks(struct daemon *daemon, int64_t now_ns)
{
    const struct connector *connector = daemon->attachment.connector;
    const int64_t connector_ns = connector->alive_ns;
    const int64_t loader_ns = loader_progress_ns(&daemon->loader, now_ns);

    daemon->check_ns = now_ns + CHECK_NS;
    attachment_check_progress(&daemon->attachment, now_ns);
    autosave_poll(&daemon->autosave, now_ns, false);
    synth_drop_files(&daemon->control.synth);
    uploads_drop_abandoned(&daemon->control);
    if (daemon->given_back != daemon->control.synth.link.reclaimed)
        memory_give_back();
    daemon->given_back = daemon->control.synth.link.reclaimed;
    announce_status(daemon);
    notify_alive(&daemon->notifier, now_ns,
                 MIN(daemon->attachment.progress_ns, MIN(connector_ns, loader_ns)));

    /* A close that hangs can hold libjack's lock, and then no client can be opened ever again. */
    if (connector->has_abandoned_close && !daemon->attachment.jack &&
        now_ns - connector_ns > STUCK_NS) {
        log_line(LOG_ERR, "libjack is stuck; starting afresh with the same state");
        reexec(&daemon->control, daemon->autosave.owns_file, daemon->reloader.origin.argv);
        daemon->stopping = true;
    }
}

static void collect_jobs(struct daemon *daemon)
{
    const bool was_reloading = daemon->reloader.running;
    struct error unused;
    struct job *job;

    while ((job = loader_collect(&daemon->loader)))
        dispatcher_finish(&daemon->dispatcher, job);
    if (was_reloading && !daemon->reloader.running) {
        ip_list_parse(&daemon->allowed, daemon->control.settings->allow, true, &unused);
        daemon->server.reply_port = daemon->control.settings->reply_port;
        midi_input_reconfigure(&daemon->midi);
        notify_ready();
    }
    if (reloader_poll(&daemon->reloader))
        notify_reloading();
}

/* Returns the seconds until MIDI next needs attention: 0 if more is waiting, and at most 1. */
static double read_midi(struct daemon *daemon, const struct timebase *timebase)
{
    struct jack_host *jack = daemon->attachment.jack;
    const uint64_t frame =
        midi_input_keep_time(&daemon->midi, jack, timebase_frame(timebase, timebase->now_ns));
    const bool more_jack = jack && midi_input_read_jack(&daemon->midi, jack);
    const bool more_alsa =
        midi_input_read_sequencer(&daemon->midi, daemon->fds[MIDI_FD].revents != 0, frame);
    struct midi_choice choice;

    if (midi_input_take_choice(&daemon->midi, &choice))
        connector_choose_midi(daemon->attachment.connector, choice);
    daemon->fds[MIDI_FD] = (struct pollfd){midi_input_fd(&daemon->midi), POLLIN, 0};
    return more_jack || more_alsa ? 0 : fmin(midi_input_run_timers(&daemon->midi, frame), 1);
}

/* Does all that is due, and returns when to come back. */
static int64_t work(struct daemon *daemon)
{
    const int64_t now_ns = monotonic_ns();
    struct timebase timebase;

    daemon->control.synth.link.seconds = (double)now_ns / NS_PER_SECOND;
    if (attachment_follow(&daemon->attachment))
        announce_status(daemon);
    if (now_ns >= daemon->check_ns)
        run_checks(daemon, now_ns);
    if (!attachment_timebase(&daemon->attachment, &timebase)) {
        daemon->fds[MIDI_FD].fd = -1;
        return now_ns + NS_PER_MS;
    }
    const double midi_seconds = read_midi(daemon, &timebase);
    const bool hurry = midi_seconds == 0 || daemon->attachment.leaving;

    collect_jobs(daemon);
    tethers_release_ended(&daemon->control);
    timebase.until_ns = monotonic_ns() + ROUND_NS;

    const int64_t due_ns = dispatcher_run(&daemon->dispatcher, &timebase);
    const double report_seconds =
        fmin(subscribers_serve(&daemon->control), hurry ? 1 : midi_seconds);
    const int64_t report_ns = now_ns + (int64_t)(report_seconds * NS_PER_SECOND) + 1;

    web_publish(&daemon->web);
    return MIN(MIN(due_ns, report_ns), hurry ? now_ns + NS_PER_MS : daemon->check_ns);
}

/* Polls, and forces a short sleep during a long flood of input. A realtime thread that never sleeps
 * starves the machine, and under PipeWire's limits is killed.
 */
static void wait_for_input(struct daemon *daemon, size_t count, int64_t until_ns)
{
    const int64_t before_ns = monotonic_ns();
    const int64_t wait_ns = MAX(until_ns - before_ns, 0);

    ppoll(daemon->fds, count, &(struct timespec){wait_ns / NS_PER_SECOND, wait_ns % NS_PER_SECOND},
          NULL);

    const int64_t after_ns = monotonic_ns();

    if (after_ns - before_ns > NS_PER_MS / 10) {
        daemon->rested_ns = after_ns;
    } else if (after_ns - daemon->rested_ns > LONGEST_STINT_NS) {
        sleep_ns(NS_PER_MS / 2);
        daemon->rested_ns = after_ns;
    }
}

static void read_events(struct daemon *daemon)
{
    struct signalfd_siginfo signal;
    eventfd_t wakes;

    if (daemon->fds[WAKE_FD].revents)
        eventfd_read(daemon->fds[WAKE_FD].fd, &wakes);
    while (daemon->fds[SIGNAL_FD].revents &&
           read(daemon->fds[SIGNAL_FD].fd, &signal, sizeof signal) > 0) {
        daemon->reloader.wanted |= signal.ssi_signo == SIGHUP;
        daemon->stopping |= signal.ssi_signo != SIGHUP;
    }
}

static void serve(struct daemon *daemon)
{
    while (!daemon->stopping) {
        const int64_t due_ns = work(daemon);
        const bool reading = !backlog_is_full(&daemon->dispatcher.backlog);
        const size_t count =
            OWN_FDS + server_watch(&daemon->server, daemon->fds + OWN_FDS, reading);
        const int64_t stall_ns = connections_deadline(&daemon->server.connections);

        wait_for_input(daemon, count,
                       reading && web_has_input(&daemon->web) ? 0 : MIN(due_ns, stall_ns));
        read_events(daemon);
        server_serve(&daemon->server, daemon->fds + OWN_FDS);
        if (reading)
            web_receive(&daemon->web);
    }
}

/* Where there is a server, "ready" should mean that the ports are there. */
static bool await_first_join(struct daemon *daemon)
{
    const int64_t deadline_ns = monotonic_ns() + FIRST_JOIN_NS;

    while (!daemon->attachment.connector->has_tried && !daemon->stopping &&
           monotonic_ns() < deadline_ns) {
        wait_for_input(daemon, MIDI_FD, deadline_ns);
        read_events(daemon);
    }
    return !daemon->attachment.connector->cannot_start;
}

static int run(struct daemon *daemon)
{
    const struct settings *settings = daemon->control.settings;
    const bool can_start = await_first_join(daemon);

    if (can_start) {
        start_web(daemon);
        midi_input_open(&daemon->midi, &daemon->control);
        work(daemon);
        log_line(LOG_INFO, "ready: OSC on %s, port %u", settings->listen, settings->port);
        notify_ready();
        serve(daemon);
        notify_stopping();
        autosave_poll(&daemon->autosave, monotonic_ns(), true);
    }
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        daemon->control.analyses[slot].is_cancelled = true;
    announcer_stop(daemon->announcer);
    web_stop(&daemon->web);

    const bool audio_stopped = attachment_stop(&daemon->attachment);
    const bool loader_stopped = loader_stop(&daemon->loader, LAST_SAVE_MS);
    const int status = can_start && !daemon->autosave.last_fails ? EXIT_SUCCESS : EXIT_FAILURE;

    /* A stuck thread may still use its memory, and libjack's destructors would wait for it, so
     * nothing is cleaned up then. */
    if (!audio_stopped || !loader_stopped)
        _Exit(status);
    midi_input_close(&daemon->midi);
    return status;
}

/* The real engine is made only once there is a server, which may be long after "ready". */
static bool has_memory_to_start(const struct engine_config *config)
{
    struct engine *trial = engine_create(config);
    struct error unused;
    const bool ok = trial && address_space_allows(0, &unused);

    if (trial)
        engine_destroy(trial);
    return ok;
}

int daemon_run(struct settings *settings, struct presets *presets,
               const struct engine_config *config, struct origin origin)
{
    struct daemon daemon = {
        .midi.control = &daemon.control,
        .attachment = {.control = &daemon.control, .midi = &daemon.midi},
        .autosave.control = &daemon.control,
        .reloader = {&daemon.control, settings, presets, .origin = origin},
    };
    const struct control_host host = {
        on_reply,    on_refusal,      on_status,   on_drop_scheduled, on_job,
        &daemon,     on_midi_sources, peer_format, on_connections,    has_left,
        destination, has_calls_from,  ping};
    struct engine_config paced = *config;
    struct error error;
    int status = EXIT_FAILURE;

    period_request(settings->jack_period);
    paced.paced = true;
    if (!has_memory_to_start(&paced)) {
        log_line(LOG_ERR, NO_MEMORY_FOR_ENGINE);
        return EXIT_FAILURE;
    }
    dispatcher_init(&daemon.dispatcher, &daemon.control);
    control_open(&daemon.control, settings, presets, &paced, host);
    daemon.control.synth.link.seconds = (double)monotonic_ns() / NS_PER_SECOND;
    beat_clock_begin_gap(&daemon.control.synth.clock);
    autosave_restore(&daemon.autosave, &origin);
    if (open_server(&daemon, &error) && start_threads(&daemon, &error))
        status = run(&daemon);
    else
        log_line(LOG_ERR, "%s", error.text);
    autosave_close(&daemon.autosave);
    server_close(&daemon.server);
    dispatcher_free(&daemon.dispatcher);
    control_close(&daemon.control);
    return status;
}
