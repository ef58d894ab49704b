#include "control/hosts/jack/connector.h"

#include <dirent.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "control/base/log.h"
#include "control/base/sleep.h"
#include "control/base/thread.h"
#include "control/hosts/jack/stale_futex.h"

enum {
    RETRY_MS = 250,
    SOON_MS = 20,
    IDLE_MS = 1000,
    FAREWELL_MS = 100,
    CLOSE_MS = 700,
    STOP_MS = 2000,
    OPEN_TRIES = 4,
};

static void pause_for(struct session *session, int milliseconds)
{
    struct pollfd own = {.fd = session->own_fd, .events = POLLIN};
    eventfd_t count;

    session->alive_ns = monotonic_ns();
    if (poll(&own, 1, milliseconds) == 1)
        eventfd_read(session->own_fd, &count);
}

static void *close_client(void *jack)
{
    jack_host_close(jack);
    return NULL;
}

/* On a thread that can be left behind: closing has been known to hang once the server is dead. */
static void close_in_time(struct session *session, struct jack_host *jack)
{
    pthread_t thread;

    if (pthread_create(&thread, NULL, close_client, jack) != 0) {
        jack_host_close(jack);
    } else if (!thread_join_within(thread, CLOSE_MS)) {
        log_line(LOG_WARNING, "closing the JACK client hangs; going on without it");
        session->has_abandoned_close = true;
        pthread_detach(thread);
    }
}

static bool start_engine(struct session *session, struct error *error)
{
    struct session_offer *offer = &session->offer;

    if (!settings_engine_config(&session->settings, jack_host_rate(offer->jack), &offer->config,
                                error))
        return false;
    offer->config.paced = true;
    offer->engine = engine_create(&offer->config);
    if (!offer->engine)
        return fail(error, NO_MEMORY_FOR_ENGINE);
    engine_pin(offer->engine);
    if (!engine_start_workers(offer->engine, jack_host_start_thread, offer->jack))
        log_line(LOG_WARNING,
                 "engine.threads: going on with %u, for lack of processors or of realtime rights",
                 engine_stats(offer->engine).threads);
    if (jack_host_start(offer->jack, offer->engine))
        return true;
    while (!jack_host_let_go(offer->jack))
        pause_for(session, 1);
    engine_destroy(offer->engine);
    return fail(error, "the JACK server refuses to start the client");
}

/* Closing is what makes libjack drop a stale futex. A close that was left behind keeps its own. */
static struct jack_host *open_client(struct session *session, enum jack_failure *failure)
{
    const struct settings *settings = &session->settings;
    const struct engine_config ports = {.outputs = settings->channels,
                                        .inputs = settings->inputs,
                                        .first_input_bus = settings->input_bus};

    for (int tries = 1;; tries++) {
        struct jack_host *jack =
            jack_host_open(settings->jack_name, &ports, session->wake_fd, session->own_fd, failure);

        if (!jack || tries == OPEN_TRIES || session->has_abandoned_close ||
            !stale_futex_is_mapped())
            return jack;
        close_in_time(session, jack);
    }
}

static bool join(struct session *session, struct error *error)
{
    enum jack_failure failure;

    session->offer.jack = open_client(session, &failure);
    if (session->offer.jack && start_engine(session, error))
        return true;
    if (session->offer.jack) {
        close_in_time(session, session->offer.jack);
        return false;
    }
    if (failure == JACK_REFUSED)
        return fail(error,
                    "the JACK server does not let the client in, as with a memlock limit of 0");
    if (failure == JACK_NO_SERVER)
        return fail(error, "no JACK server to join; waiting for one");
    session->cannot_start = !session->has_tried;
    return fail(error, "JACK already has a client '%s'; pick another with --name",
                session->settings.jack_name);
}

/* Asks the kernel, since PipeWire has another process raise its thread. */
static int highest_priority(void)
{
    DIR *tasks = opendir("/proc/self/task");
    const struct dirent *task;
    int highest = 0;

    while (tasks && (task = readdir(tasks))) {
        const pid_t id = (pid_t)strtol(task->d_name, NULL, 10);
        struct sched_param parameters;

        if (id > 0 && id != getpid() && sched_getparam(id, &parameters) == 0)
            highest = MAX(highest, parameters.sched_priority);
    }
    if (tasks)
        closedir(tasks);
    return highest;
}

static const char *default_targets(const struct session *session)
{
    const char *pattern = session->settings.jack_connect;
    struct error ignored;
    bool on = false;

    if (*pattern && !text_parse_switch(pattern, &on, &ignored))
        return pattern;
    return on ? "" : NULL;
}

static void warn_once(struct session *session)
{
    if (session->has_warned)
        return;
    session->has_warned = true;
    if (session->audio_priority == 0)
        log_line(LOG_WARNING,
                 "the audio thread has no realtime priority, so the sound may break up under load. "
                 "Run jackd with realtime on, as a user whose rtprio limit allows it: on Debian, "
                 "'dpkg-reconfigure jackd2' and the audio group; in a unit, LimitRTPRIO=95");
    if (default_targets(session) && session->wiring.defaults_made == 0)
        log_line(LOG_WARNING, "jack.connect: no port to play through yet");
}

static void publish_sources(struct session *session)
{
    const struct wiring *wiring = &session->wiring;
    const uint32_t midi_port = session->settings.channels + session->settings.inputs;

    pthread_mutex_lock(&session->sources_lock);
    session->sources.size = 0;
    for (const struct wire *wire = wiring->wires; wire < wiring->wires + wiring->count; wire++)
        if (wire->port == midi_port && wire->state == WIRE_LIVE)
            buffer_append(&session->sources, wire->other, strlen(wire->other) + 1);
    pthread_mutex_unlock(&session->sources_lock);
}

void session_list_sources(struct session *session, struct buffer *names)
{
    pthread_mutex_lock(&session->sources_lock);
    buffer_append(names, session->sources.data, session->sources.size);
    pthread_mutex_unlock(&session->sources_lock);
}

static void attend(struct session *session)
{
    struct jack_host *jack = session->offer.jack;
    const int64_t joined_ns = monotonic_ns();

    wiring_tend(&session->wiring, jack, default_targets(session), joined_ns);
    session->audio_priority = highest_priority();
    session->returned = false;
    session->offered = session->has_tried = true;
    eventfd_write(session->wake_fd, 1);
    while (!session->returned && !jack_host_stats(jack).lost) {
        const int64_t now_ns = monotonic_ns();
        const bool unsettled =
            wiring_tend(&session->wiring, jack, default_targets(session), now_ns);

        publish_sources(session);
        if (session->audio_priority == 0 && now_ns - joined_ns < 5 * NS_PER_SECOND)
            session->audio_priority = highest_priority();
        if (now_ns - joined_ns > NS_PER_SECOND / 2)
            warn_once(session);
        pause_for(session, unsettled ? SOON_MS : IDLE_MS);
    }
    wiring_suspend(&session->wiring, monotonic_ns());
    while (!session->returned)
        pause_for(session, IDLE_MS);

    /* A server that stops has more to tell. Closing before that kills it with SIGPIPE, and may
     * cancel libjack's listener while that holds a lock, which is one way for a close to hang. */
    if (jack_host_stats(jack).lost)
        sleep_ns((int64_t)FAREWELL_MS * NS_PER_MS);
    close_in_time(session, jack);
}

static void *run(void *data)
{
    struct session *session = data;
    struct error error;

    pthread_setname_np(pthread_self(), "session");
    while (!session->stopping && !session->cannot_start) {
        if (join(session, &error)) {
            session->last_complaint[0] = '\0';
            attend(session);
        } else if (strcmp(error.text, session->last_complaint) != 0) {
            log_line(session->cannot_start ? LOG_ERR : LOG_WARNING, "%s", error.text);
            memcpy(session->last_complaint, error.text, sizeof error.text);
            session->has_tried = true;
            eventfd_write(session->wake_fd, 1);
        }
        pause_for(session, session->stopping ? 0 : RETRY_MS);
    }
    return NULL;
}

struct session *session_start(const struct settings *settings, int wake_fd)
{
    struct session *session = allocate(1, sizeof *session);

    session->settings = *settings;
    session->wake_fd = wake_fd;
    pthread_mutex_init(&session->sources_lock, NULL);
    session->own_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    session->alive_ns = monotonic_ns();
    if (session->own_fd >= 0 && pthread_create(&session->thread, NULL, run, session) == 0)
        return session;
    free(session);
    return NULL;
}

bool session_take_offer(struct session *session, struct session_offer *offer)
{
    if (!atomic_exchange(&session->offered, false))
        return false;
    *offer = session->offer;
    return true;
}

void session_return(struct session *session)
{
    session->returned = true;
    eventfd_write(session->own_fd, 1);
}

bool session_stop(struct session *session)
{
    struct session_offer late;

    session->stopping = true;
    eventfd_write(session->own_fd, 1);
    for (int waited = 0; !thread_join_within(session->thread, SOON_MS); waited += SOON_MS) {
        if (waited >= STOP_MS)
            return false;
        if (session->offered && jack_host_let_go(session->offer.jack) &&
            session_take_offer(session, &late)) {
            engine_destroy(late.engine);
            session_return(session);
        }
    }
    if (session->has_abandoned_close)
        return false;
    close(session->own_fd);
    buffer_free(&session->sources);
    free(session);
    return true;
}
