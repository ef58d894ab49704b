#include "control/hosts/web/announcer.h"

#include "control/base/log.h"

#ifdef PARTIALD_WITHOUT_AVAHI

struct announcer *announcer_start(const struct settings *settings, bool has_web)
{
    (void)has_web;
    log_line(LOG_WARNING,
             "not announced over mDNS, since this partiald was built without Avahi; give clients "
             "this machine's address and port %u",
             settings->port);
    return NULL;
}

bool announcer_take_host(struct announcer *announcer, char host[HOST_SIZE])
{
    (void)announcer;
    *host = '\0';
    return false;
}

void announcer_stop(struct announcer *announcer)
{
    (void)announcer;
}

#else

#include <avahi-client/client.h>
#include <avahi-client/publish.h>
#include <avahi-common/alternative.h>
#include <avahi-common/error.h>
#include <avahi-common/malloc.h>
#include <avahi-common/simple-watch.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "control/base/memory.h"
#include "control/base/thread.h"

enum {
    STACK_BYTES = 512 << 10,
    MOST_RENAMES = 100,
    STOP_MS = 1000,
};

struct announcer {
    pthread_t thread;
    AvahiSimplePoll *poll;
    _Atomic bool is_stopping;
    char *_Atomic new_host; /* whoever exchanges it for another value frees it */
    uint16_t port;
    bool has_web;

    /* Only the announcer's thread uses these. */
    char *name;
    AvahiEntryGroup *group;
    int renames;
    bool has_lost_avahi;
};

static void rename_service(struct announcer *announcer)
{
    char *other = avahi_alternative_service_name(announcer->name);

    if (other) {
        avahi_free(announcer->name);
        announcer->name = other;
    }
    announcer->renames++;
}

static int add_service(struct announcer *announcer, const char *type)
{
    return avahi_entry_group_add_service(announcer->group, AVAHI_IF_UNSPEC, AVAHI_PROTO_UNSPEC, 0,
                                         announcer->name, type, NULL, NULL, announcer->port, NULL);
}

static void publish(struct announcer *announcer)
{
    int result = AVAHI_ERR_COLLISION;

    while (result == AVAHI_ERR_COLLISION && announcer->renames < MOST_RENAMES) {
        avahi_entry_group_reset(announcer->group);
        result = add_service(announcer, "_osc._udp");
        if (result == 0 && announcer->has_web)
            result = add_service(announcer, "_oscjson._tcp");
        if (result == AVAHI_ERR_COLLISION)
            rename_service(announcer);
    }
    if (result == 0)
        result = avahi_entry_group_commit(announcer->group);
    if (result != 0)
        log_line(LOG_WARNING, "not announced over mDNS: %s", avahi_strerror(result));
}

static void on_group(AvahiEntryGroup *group, AvahiEntryGroupState state, void *context)
{
    struct announcer *announcer = context;

    announcer->group = group;
    if (state == AVAHI_ENTRY_GROUP_ESTABLISHED) {
        log_line(LOG_INFO, "announced over mDNS as '%s'", announcer->name);
    } else if (state == AVAHI_ENTRY_GROUP_COLLISION) {
        rename_service(announcer);
        publish(announcer);
    }
}

static void note_host(struct announcer *announcer, AvahiClient *client)
{
    const char *host = avahi_client_get_host_name_fqdn(client);

    if (host)
        free(atomic_exchange(&announcer->new_host, duplicate_text(host)));
}

static void on_client(AvahiClient *client, AvahiClientState state, void *context)
{
    struct announcer *announcer = context;

    if (state == AVAHI_CLIENT_S_RUNNING) {
        note_host(announcer, client);
        if (!announcer->group)
            announcer->group = avahi_entry_group_new(client, on_group, announcer);
        if (announcer->group)
            publish(announcer);
    } else if (state == AVAHI_CLIENT_FAILURE) {
        announcer->has_lost_avahi = true;
    } else if (announcer->group) { /* the machine's own name is changing */
        avahi_entry_group_reset(announcer->group);
    }
}

/* Serves one client of Avahi for as long as it lasts. Returns 0, or why there could be none. */
static int run_client(struct announcer *announcer)
{
    int cause = 0;

    announcer->has_lost_avahi = false;
    announcer->group = NULL;

    AvahiClient *client = avahi_client_new(avahi_simple_poll_get(announcer->poll),
                                           AVAHI_CLIENT_NO_FAIL, on_client, announcer, &cause);

    if (!client)
        return cause;
    for (int result = 0; result == 0 && !announcer->is_stopping && !announcer->has_lost_avahi;)
        result = avahi_simple_poll_iterate(announcer->poll, 1000);
    avahi_client_free(client);
    return 0;
}

/*
 * A client waits for Avahi to start, but has to be replaced once Avahi has stopped. None can be
 * made while D-Bus is away.
 */
static void *run(void *context)
{
    struct announcer *announcer = context;

    pthread_setname_np(pthread_self(), "mdns");
    for (int last_cause = 0; !announcer->is_stopping;) {
        const int cause = run_client(announcer);

        if (cause != 0 && cause != last_cause)
            log_line(LOG_INFO, "not announced over mDNS until Avahi can be reached: %s",
                     avahi_strerror(cause));
        last_cause = cause;
        if (!announcer->is_stopping)
            sleep_ns(NS_PER_SECOND / 2);
    }
    return NULL;
}

static void release(struct announcer *announcer)
{
    if (announcer->poll)
        avahi_simple_poll_free(announcer->poll);
    avahi_free(announcer->name);
    free(announcer->new_host);
    free(announcer);
}

struct announcer *announcer_start(const struct settings *settings, bool has_web)
{
    struct announcer *announcer = allocate(1, sizeof *announcer);

    announcer->poll = avahi_simple_poll_new();
    announcer->name = avahi_strdup(settings->jack_name);
    announcer->port = (uint16_t)settings->port;
    announcer->has_web = has_web;
    if (announcer->poll && announcer->name &&
        thread_start(&announcer->thread, STACK_BYTES, run, announcer))
        return announcer;
    release(announcer);
    return NULL;
}

bool announcer_take_host(struct announcer *announcer, char host[HOST_SIZE])
{
    char *taken = announcer ? atomic_exchange(&announcer->new_host, NULL) : NULL;

    if (!taken)
        return false;
    snprintf(host, HOST_SIZE, "%s", taken);
    free(taken);
    return true;
}

/* A thread that is stuck in D-Bus keeps its memory, and ends with the process. */
void announcer_stop(struct announcer *announcer)
{
    if (!announcer)
        return;
    announcer->is_stopping = true;
    avahi_simple_poll_wakeup(announcer->poll);
    if (thread_join_within(announcer->thread, STOP_MS))
        release(announcer);
}

#endif
