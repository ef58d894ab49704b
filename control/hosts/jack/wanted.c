#include "control/hosts/jack/wanted.h"

#include <stdlib.h>
#include <string.h>

#include "control/hosts/jack/sound_server.h"

static void add(struct wanted *wanted, uint32_t port, const char *other)
{
    wanted->items =
        grow(wanted->items, &wanted->capacity, wanted->count + 1, sizeof *wanted->items);
    wanted->items[wanted->count++] = (struct wanted_wire){port, duplicate_text(other)};
}

static void free_names(const char **names)
{
    if (names)
        jack_free((void *)names);
}

static const char **audio_inputs(struct jack_host *host, const char *pattern, unsigned long flags)
{
    return jack_get_ports(jack_host_client(host), pattern, JACK_DEFAULT_AUDIO_TYPE,
                          JackPortIsInput | flags);
}

static bool on_one_device(const char *a, const char *b)
{
    return strncmp(a, b, strcspn(a, ":") + 1) == 0;
}

/* `sink` is one port of the device to play through, and `physical` lists the ports of all cards. */
static void add_sink(struct wanted *wanted, struct jack_host *host, const char *sink,
                     const char **physical)
{
    const uint32_t outputs = jack_host_outputs(host);
    const char **all = audio_inputs(host, NULL, 0);
    uint32_t made = 0;

    for (size_t i = 0; all && all[i] && made < MAX(outputs, 2); i++)
        if (on_one_device(sink, all[i]))
            add(wanted, made++ % outputs, all[i]);
    if (made == 1 && outputs == 2) /* a mono sink, such as a headset, gets both sides */
        add(wanted, made++, sink);
    for (size_t i = 0; made > 0 && physical && physical[i] && made < outputs; i++)
        if (!on_one_device(sink, physical[i]))
            add(wanted, made++, physical[i]);
    free_names(all);
}

void wanted_add_outputs(struct wanted *wanted, struct jack_host *host, const char *pattern,
                        struct default_sink *sink)
{
    const uint32_t outputs = jack_host_outputs(host);
    const char **ports =
        *pattern ? audio_inputs(host, pattern, 0) : audio_inputs(host, NULL, JackPortIsPhysical);

    if (!*pattern && sound_server_is_pipewire()) {
        const char *port = default_sink_find(sink, jack_host_client(host));

        if (port || (ports && *ports))
            add_sink(wanted, host, port ? port : *ports, ports);
    } else {
        for (uint32_t i = 0; ports && ports[i] && i < MAX(outputs, 2); i++)
            add(wanted, i % outputs, ports[i]);
    }
    free_names(ports);
}

void wanted_add_midi(struct wanted *wanted, struct jack_host *host,
                     const struct midi_choice *choice)
{
    jack_client_t *client = jack_host_client(host);
    const size_t size = (size_t)jack_port_name_size() + 1;
    char *aliases[2] = {allocate(size, 1), allocate(size, 1)};
    const char **ports =
        jack_get_ports(client, NULL, JACK_DEFAULT_MIDI_TYPE, JackPortIsOutput | JackPortIsPhysical);

    for (size_t i = 0; ports && ports[i]; i++) {
        const jack_port_t *port = jack_port_by_name(client, ports[i]);
        const char *names[] = {ports[i], aliases[0], aliases[1], NULL};

        /* jackd's bridges number their ports, and name the device only in an alias. */
        *aliases[0] = *aliases[1] = '\0';
        if (port)
            jack_port_get_aliases(port, aliases);
        if (port && midi_choice_takes_jack_port(choice, names))
            add(wanted, jack_host_midi_index(host), ports[i]);
    }
    free_names(ports);
    free(aliases[0]);
    free(aliases[1]);
}

bool wanted_has(const struct wanted *wanted, uint32_t port, const char *other)
{
    for (size_t i = 0; i < wanted->count; i++)
        if (wanted->items[i].port == port && strcmp(wanted->items[i].other, other) == 0)
            return true;
    return false;
}

bool wanted_equals(const struct wanted *a, const struct wanted *b)
{
    for (size_t i = 0; i < a->count; i++)
        if (!wanted_has(b, a->items[i].port, a->items[i].other))
            return false;
    return a->count == b->count;
}

void wanted_free(struct wanted *wanted)
{
    for (size_t i = 0; i < wanted->count; i++)
        free(wanted->items[i].other);
    free(wanted->items);
    *wanted = (struct wanted){0};
}
