#include "control/hosts/jack/default_sink.h"

#include <stdlib.h>
#include <string.h>

/* PipeWire lets the default sink, virtual or not, answer to the names of jackd's playback ports. */
#define DEFAULT_PORTS "^system:playback_"

/* Adds the names of the audio inputs that match, each with its zero. */
static void list_inputs(jack_client_t *client, const char *pattern, struct buffer *names)
{
    const char **ports = jack_get_ports(client, pattern, JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput);

    for (size_t i = 0; ports && ports[i]; i++)
        buffer_append(names, ports[i], strlen(ports[i]) + 1);
    if (ports)
        jack_free((void *)ports);
}

static char *first_default_port(jack_client_t *client)
{
    struct buffer names = {0};

    list_inputs(client, DEFAULT_PORTS, &names);
    return (char *)names.data;
}

/*
 * PipeWire makes a client forget the default when that sink goes. If the sink is back before the
 * session manager has picked another, the client is never told again, but a new client knows.
 */
static char *ask_new_client(jack_client_t *own)
{
    jack_client_t *client = jack_client_open("partiald-probe", JackNoStartServer, NULL);
    char *port = first_default_port(client ? client : own);

    if (client)
        jack_client_close(client);
    return port;
}

const char *default_sink_find(struct default_sink *sink, jack_client_t *client)
{
    const bool may_have_forgotten = sink->seen.size > 0;
    struct buffer seen = {0};

    list_inputs(client, DEFAULT_PORTS, &seen);
    list_inputs(client, NULL, &seen);
    if (seen.size == 0 || seen.size != sink->seen.size ||
        memcmp(seen.data, sink->seen.data, seen.size) != 0) {
        default_sink_free(sink);
        sink->port = may_have_forgotten ? ask_new_client(client) : first_default_port(client);
    }
    buffer_free(&sink->seen);
    sink->seen = seen;
    return sink->port;
}

void default_sink_free(struct default_sink *sink)
{
    buffer_free(&sink->seen);
    free(sink->port);
    sink->port = NULL;
}
