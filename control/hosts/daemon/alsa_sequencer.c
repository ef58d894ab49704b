#include "control/hosts/daemon/alsa_sequencer.h"

#include <alsa/asoundlib.h>

#include "control/base/log.h"
#include "control/hosts/jack/midi_choice.h"
#include "control/synth/keyboard.h"

#define NAME_SIZE 160
#define ALL_PORTS (-1)
#define LARGEST_POOL 2000 /* events that the kernel will hold for a client */

/* The kernel's mark on the port that repeats all others of a MIDI 2.0 device. alsa-lib 1.2.8 does
 * not name it yet. */
#ifndef SND_SEQ_PORT_CAP_UMP_ENDPOINT
#define SND_SEQ_PORT_CAP_UMP_ENDPOINT (1 << 9)
#endif

struct sequencer {
    snd_seq_t *handle;
    snd_midi_event_t *decoder;
    int port;
    const char *patterns;
    bool has_news;
    bool refused[UINT8_MAX + 1];        /* by client: a connection from it has failed */
    struct midi_parser messages, sysex; /* a long sysex comes in parts, among other events */
};

__attribute__((format(printf, 5, 6))) static void
ignore_error(const char *file, int line, const char *function, int code, const char *format, ...)
{
    (void)file, (void)line, (void)function, (void)code, (void)format;
}

static int set_up(struct sequencer *sequencer, const char *name)
{
    int result = snd_seq_open(&sequencer->handle, "default", SND_SEQ_OPEN_DUPLEX, SND_SEQ_NONBLOCK);

    if (result < 0)
        return result;
    snd_seq_set_client_name(sequencer->handle, name);
    snd_seq_set_client_pool_input(sequencer->handle, LARGEST_POOL);
    sequencer->port = snd_seq_create_simple_port(
        sequencer->handle, "midi_in", SND_SEQ_PORT_CAP_WRITE | SND_SEQ_PORT_CAP_SUBS_WRITE,
        SND_SEQ_PORT_TYPE_MIDI_GENERIC | SND_SEQ_PORT_TYPE_SOFTWARE |
            SND_SEQ_PORT_TYPE_SYNTHESIZER | SND_SEQ_PORT_TYPE_APPLICATION);
    if (sequencer->port < 0)
        return sequencer->port;

    /* Announcements come to a second, hidden port, which `aconnect -x` leaves alone. */
    result = snd_seq_create_simple_port(sequencer->handle, "announcements",
                                        SND_SEQ_PORT_CAP_WRITE | SND_SEQ_PORT_CAP_NO_EXPORT,
                                        SND_SEQ_PORT_TYPE_APPLICATION);
    if (result >= 0)
        result = snd_seq_connect_from(sequencer->handle, result, SND_SEQ_CLIENT_SYSTEM,
                                      SND_SEQ_PORT_SYSTEM_ANNOUNCE);
    return result < 0 ? result : snd_midi_event_new(0, &sequencer->decoder);
}

struct sequencer *sequencer_open(const char *name, const char *patterns, struct error *error)
{
    struct sequencer *sequencer = allocate(1, sizeof *sequencer);

    snd_lib_error_set_handler(ignore_error);

    const int result = set_up(sequencer, name);

    if (result < 0) {
        error_set(error, "%s", snd_strerror(result));
        sequencer_close(sequencer);
        return NULL;
    }
    snd_midi_event_no_status(sequencer->decoder, 1);
    sequencer->patterns = patterns;
    sequencer_connect_all(sequencer);
    return sequencer;
}

void sequencer_close(struct sequencer *sequencer)
{
    if (sequencer->decoder)
        snd_midi_event_free(sequencer->decoder);
    if (sequencer->handle)
        snd_seq_close(sequencer->handle);
    snd_config_update_free_global();
    free(sequencer);
}

int sequencer_fd(const struct sequencer *sequencer)
{
    struct pollfd fd = {.fd = -1};

    snd_seq_poll_descriptors(sequencer->handle, &fd, 1, POLLIN);
    return fd.fd;
}

static const char *name_of(snd_seq_client_info_t *client, const snd_seq_port_info_t *port,
                           char name[NAME_SIZE])
{
    snprintf(name, NAME_SIZE, "%s:%s", snd_seq_client_info_get_name(client),
             snd_seq_port_info_get_name(port));
    return name;
}

static bool look_up(struct sequencer *sequencer, snd_seq_addr_t address,
                    snd_seq_client_info_t *client, snd_seq_port_info_t *port)
{
    return snd_seq_get_any_client_info(sequencer->handle, address.client, client) >= 0 &&
           snd_seq_get_any_port_info(sequencer->handle, address.client, address.port, port) >= 0;
}

void sequencer_list_sources(struct sequencer *sequencer, struct buffer *names)
{
    const snd_seq_addr_t own = {(uint8_t)snd_seq_client_id(sequencer->handle),
                                (uint8_t)sequencer->port};
    snd_seq_query_subscribe_t *query;
    snd_seq_client_info_t *client;
    snd_seq_port_info_t *port;
    char name[NAME_SIZE];

    snd_seq_query_subscribe_alloca(&query);
    snd_seq_client_info_alloca(&client);
    snd_seq_port_info_alloca(&port);
    snd_seq_query_subscribe_set_root(query, &own);
    snd_seq_query_subscribe_set_type(query, SND_SEQ_QUERY_SUBS_WRITE);
    for (int i = 1; snd_seq_query_port_subscribers(sequencer->handle, query) == 0; i++) {
        if (look_up(sequencer, *snd_seq_query_subscribe_get_addr(query), client, port))
            buffer_append(names, name, strlen(name_of(client, port, name)) + 1);
        snd_seq_query_subscribe_set_index(query, i);
    }
}

/* Moves `port` to the client's next port that can be played from. It starts at number -1. */
static bool next_source(struct sequencer *sequencer, snd_seq_port_info_t *port)
{
    const unsigned readable = SND_SEQ_PORT_CAP_READ | SND_SEQ_PORT_CAP_SUBS_READ;

    while (snd_seq_query_next_port(sequencer->handle, port) == 0)
        if ((snd_seq_port_info_get_capability(port) & readable) == readable)
            return snd_seq_port_info_get_client(port) != SND_SEQ_CLIENT_SYSTEM;
    return false;
}

static void rewind_ports(snd_seq_port_info_t *port, const snd_seq_client_info_t *client)
{
    snd_seq_port_info_set_client(port, snd_seq_client_info_get_client(client));
    snd_seq_port_info_set_port(port, -1);
}

static bool is_wanted(const struct sequencer *sequencer, snd_seq_client_info_t *client,
                      const snd_seq_port_info_t *port)
{
    const bool is_hardware = snd_seq_client_info_get_card(client) >= 0 ||
                             (snd_seq_port_info_get_type(port) & SND_SEQ_PORT_TYPE_HARDWARE);
    char name[NAME_SIZE];

    return midi_patterns_take(sequencer->patterns,
                              (const char *[]){name_of(client, port, name), NULL}, is_hardware);
}

static bool is_catch_all(const snd_seq_port_info_t *port)
{
    return snd_seq_port_info_get_capability(port) & SND_SEQ_PORT_CAP_UMP_ENDPOINT;
}

static void connect_port(struct sequencer *sequencer, const snd_seq_port_info_t *port)
{
    const snd_seq_addr_t *from = snd_seq_port_info_get_addr(port);
    const snd_seq_addr_t own = {(uint8_t)snd_seq_client_id(sequencer->handle),
                                (uint8_t)sequencer->port};
    snd_seq_port_subscribe_t *subscription;

    snd_seq_port_subscribe_alloca(&subscription);
    snd_seq_port_subscribe_set_sender(subscription, from);
    snd_seq_port_subscribe_set_dest(subscription, &own);
    if (snd_seq_get_port_subscription(sequencer->handle, subscription) < 0)
        sequencer->refused[from->client] |=
            snd_seq_subscribe_port(sequencer->handle, subscription) < 0;
}

/*
 * Connects the wanted ports of a client: all of them, or only the one numbered `only`. The
 * catch-all port of a MIDI 2.0 device is connected only while none of its other ports is wanted.
 */
static void connect_client(struct sequencer *sequencer, snd_seq_client_info_t *client, int only)
{
    snd_seq_port_info_t *port;
    bool wants_other = false;

    snd_seq_port_info_alloca(&port);
    for (rewind_ports(port, client); next_source(sequencer, port);)
        wants_other |= !is_catch_all(port) && is_wanted(sequencer, client, port);
    for (rewind_ports(port, client); next_source(sequencer, port);) {
        const snd_seq_addr_t *from = snd_seq_port_info_get_addr(port);

        if (is_catch_all(port) && wants_other)
            snd_seq_disconnect_from(sequencer->handle, sequencer->port, from->client, from->port);
        else if ((only == ALL_PORTS || only == from->port) && is_wanted(sequencer, client, port))
            connect_port(sequencer, port);
    }
    sequencer->has_news = true;
}

static void consider(struct sequencer *sequencer, snd_seq_addr_t address)
{
    snd_seq_client_info_t *client;

    snd_seq_client_info_alloca(&client);
    if (snd_seq_get_any_client_info(sequencer->handle, address.client, client) >= 0)
        connect_client(sequencer, client, address.port);
}

void sequencer_connect_all(struct sequencer *sequencer)
{
    snd_seq_client_info_t *client;

    snd_seq_client_info_alloca(&client);
    snd_seq_client_info_set_client(client, -1);
    while (snd_seq_query_next_client(sequencer->handle, client) == 0)
        connect_client(sequencer, client, ALL_PORTS);
}

void sequencer_list_devices(struct sequencer *sequencer, struct buffer *names)
{
    snd_seq_client_info_t *client;
    snd_seq_port_info_t *port;

    snd_seq_client_info_alloca(&client);
    snd_seq_port_info_alloca(&port);
    snd_seq_client_info_set_client(client, -1);
    while (snd_seq_query_next_client(sequencer->handle, client) == 0) {
        const char *name = snd_seq_client_info_get_name(client);

        if (sequencer->refused[snd_seq_client_info_get_client(client)])
            continue;

        /* A driver may rename its client after a bridge has seen it, but keeps its ports' names. */
        for (rewind_ports(port, client); next_source(sequencer, port);) {
            const char *port_name = snd_seq_port_info_get_name(port);

            buffer_append(names, name, strlen(name) + 1);
            if (snd_seq_client_info_get_card(client) >= 0)
                buffer_append(names, port_name, strlen(port_name) + 1);
        }
    }
}

bool sequencer_take_news(struct sequencer *sequencer)
{
    const bool has_news = sequencer->has_news;

    sequencer->has_news = false;
    return has_news;
}

/* Logs a change of connection, if it is to our port. Returns whether it is. */
static bool note_connection(struct sequencer *sequencer, const snd_seq_event_t *event,
                            const char *change)
{
    const snd_seq_connect_t *connection = &event->data.connect;
    const snd_seq_addr_t from = connection->sender;
    snd_seq_client_info_t *client;
    snd_seq_port_info_t *port;
    char name[NAME_SIZE];

    /* The kernel may tell the port itself as well as announcing it; only the latter counts. */
    if (event->dest.port == sequencer->port ||
        connection->dest.client != snd_seq_client_id(sequencer->handle) ||
        connection->dest.port != sequencer->port)
        return false;
    snd_seq_client_info_alloca(&client);
    snd_seq_port_info_alloca(&port);
    if (look_up(sequencer, from, client, port))
        log_line(LOG_INFO, "MIDI: %s %s", change, name_of(client, port, name));
    else
        log_line(LOG_INFO, "MIDI: %s %d:%d, which has gone", change, from.client, from.port);
    return true;
}

static uint32_t source_of(snd_seq_addr_t address)
{
    return SOURCE_ALSA + (uint32_t)(address.client << 8 | address.port);
}

static void take_event(struct sequencer *sequencer, struct midi_receiver *receiver,
                       const snd_seq_event_t *event)
{
    const snd_seq_connect_t *connection = &event->data.connect;
    uint8_t bytes[12]; /* a registered parameter is four messages */
    long size;

    switch (event->type) {
    case SND_SEQ_EVENT_PORT_START:
    case SND_SEQ_EVENT_PORT_CHANGE:
        consider(sequencer, event->data.addr);
        break;
    case SND_SEQ_EVENT_PORT_EXIT:
        keyboard_forget(receiver->ensemble, source_of(event->data.addr),
                        source_of(event->data.addr));
        break;
    case SND_SEQ_EVENT_CLIENT_EXIT:
        sequencer->refused[event->data.addr.client] = false;
        sequencer->has_news = true;
        break;
    case SND_SEQ_EVENT_PORT_SUBSCRIBED:
        note_connection(sequencer, event, "connected");
        break;
    case SND_SEQ_EVENT_PORT_UNSUBSCRIBED:
        if (note_connection(sequencer, event, "disconnected"))
            keyboard_forget(receiver->ensemble, source_of(connection->sender),
                            source_of(connection->sender));
        break;
    case SND_SEQ_EVENT_SYSEX:
        midi_receive(receiver, &sequencer->sysex, source_of(event->source), event->data.ext.ptr,
                     event->data.ext.len);
        break;
    default:
        size = snd_midi_event_decode(sequencer->decoder, bytes, sizeof bytes, event);
        midi_receive(receiver, &sequencer->messages, source_of(event->source), bytes,
                     (size_t)MAX(size, 0));
        break;
    }
}

bool sequencer_read(struct sequencer *sequencer, struct midi_receiver *receiver, uint64_t *lost)
{
    snd_seq_event_t *event = NULL;
    const int result = snd_seq_event_input(sequencer->handle, &event);

    if (result == -ENOSPC) {
        /* A note-off, or the news of a new port, may have been among the lost events. */
        ++*lost;
        keyboard_forget(receiver->ensemble, SOURCE_ALSA, UINT32_MAX);
        sequencer_connect_all(sequencer);
    } else if (result >= 0 && event) {
        take_event(sequencer, receiver, event);
    }
    return result >= 0 || result == -ENOSPC;
}
