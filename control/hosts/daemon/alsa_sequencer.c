#include "control/hosts/daemon/alsa_sequencer.h"

#include <alsa/asoundlib.h>
#include <fnmatch.h>

#include "control/base/log.h"
#include "control/synth/keyboard.h"

#define NAME_SIZE 160
#define LARGEST_POOL 2000 /* events that the kernel will hold for a client */

struct sequencer {
    snd_seq_t *handle;
    snd_midi_event_t *decoder;
    int port;
    const char *patterns;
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

    /* News of other ports comes to one that is hidden, which `aconnect -x` leaves alone. */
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

/* The last pattern that fits decides. One that starts with ! says no. */
static bool is_wanted(const char *patterns, const char *name, bool is_hardware)
{
    char *copy = duplicate_text(patterns);
    bool wanted = false;

    for (char *rest = copy; rest;) {
        const char *word = text_trim(strsep(&rest, ","));
        const bool negated = *word == '!';
        char *glob = format_text("*%s*", word += negated);

        if (strcasecmp(word, "hardware") == 0
                ? is_hardware
                : *word && strcasecmp(word, "off") != 0 && fnmatch(glob, name, FNM_CASEFOLD) == 0)
            wanted = !negated;
        free(glob);
    }
    free(copy);
    return wanted;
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

static void consider(struct sequencer *sequencer, snd_seq_addr_t address)
{
    const unsigned readable = SND_SEQ_PORT_CAP_READ | SND_SEQ_PORT_CAP_SUBS_READ;
    snd_seq_client_info_t *client;
    snd_seq_port_info_t *port;
    char name[NAME_SIZE];

    snd_seq_client_info_alloca(&client);
    snd_seq_port_info_alloca(&port);
    if (address.client == SND_SEQ_CLIENT_SYSTEM || !look_up(sequencer, address, client, port) ||
        (snd_seq_port_info_get_capability(port) & readable) != readable)
        return;

    const bool is_hardware = snd_seq_client_info_get_card(client) >= 0 ||
                             (snd_seq_port_info_get_type(port) & SND_SEQ_PORT_TYPE_HARDWARE);

    if (is_wanted(sequencer->patterns, name_of(client, port, name), is_hardware) &&
        snd_seq_connect_from(sequencer->handle, sequencer->port, address.client, address.port) == 0)
        log_line(LOG_INFO, "MIDI: connected %s", name);
}

void sequencer_connect_all(struct sequencer *sequencer)
{
    snd_seq_client_info_t *client;
    snd_seq_port_info_t *port;

    snd_seq_client_info_alloca(&client);
    snd_seq_port_info_alloca(&port);
    snd_seq_client_info_set_client(client, -1);
    while (snd_seq_query_next_client(sequencer->handle, client) == 0) {
        snd_seq_port_info_set_client(port, snd_seq_client_info_get_client(client));
        snd_seq_port_info_set_port(port, -1);
        while (snd_seq_query_next_port(sequencer->handle, port) == 0)
            consider(sequencer, *snd_seq_port_info_get_addr(port));
    }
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
        keyboard_forget(receiver->instrument, source_of(event->data.addr),
                        source_of(event->data.addr));
        break;
    case SND_SEQ_EVENT_PORT_UNSUBSCRIBED:
        if (connection->dest.client == snd_seq_client_id(sequencer->handle))
            keyboard_forget(receiver->instrument, source_of(connection->sender),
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
        keyboard_forget(receiver->instrument, SOURCE_ALSA, UINT32_MAX);
        sequencer_connect_all(sequencer);
    } else if (result >= 0 && event) {
        take_event(sequencer, receiver, event);
    }
    return result >= 0 || result == -ENOSPC;
}
