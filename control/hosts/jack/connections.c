#include "control/hosts/jack/connections.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define DOUBT_NS INT64_C(50000000)
#define COURTESY_NS INT64_C(300000000)

static bool is_output(const jack_port_t *port)
{
    return jack_port_flags(port) & JackPortIsOutput;
}

static bool connect_port(struct jack_host *host, uint32_t index, const char *other)
{
    const jack_port_t *port = jack_host_port(host, index);
    const char *own = jack_port_name(port);
    const int result = jack_connect(jack_host_client(host), is_output(port) ? own : other,
                                    is_output(port) ? other : own);

    return result == 0 || result == EEXIST;
}

static void set_state(struct wire *wire, enum wire_state state, int64_t now_ns)
{
    if (wire->state != state)
        wire->since_ns = now_ns;
    wire->state = state;
}

/* Returns whether the wire is still wanted. */
static bool tend_wire(struct wire *wire, struct jack_host *host, int64_t now_ns)
{
    const bool exists = jack_port_by_name(jack_host_client(host), wire->other) != NULL;
    const bool was_up = wire->state == WIRE_LIVE || wire->state == WIRE_BROKEN;

    if (exists && jack_port_connected_to(jack_host_port(host, wire->port), wire->other))
        set_state(wire, WIRE_LIVE, now_ns);
    else if (was_up && (exists || !wire->physical))
        set_state(wire, WIRE_BROKEN, now_ns);
    else
        set_state(wire, exists ? WIRE_FOUND : WIRE_WAITING, now_ns);

    if (wire->state == WIRE_FOUND && (wire->physical || now_ns - wire->since_ns > COURTESY_NS))
        set_state(wire, connect_port(host, wire->port, wire->other) ? WIRE_LIVE : WIRE_WAITING,
                  now_ns);
    return wire->state != WIRE_BROKEN || now_ns - wire->since_ns < DOUBT_NS;
}

static void remember(struct jack_connections *connections, struct jack_host *host, uint32_t port,
                     const char *other)
{
    const jack_port_t *other_port = jack_port_by_name(jack_host_client(host), other);
    struct wire *wire = connections->wires;

    for (; wire < connections->wires + connections->count; wire++)
        if (wire->port == port && strcmp(wire->other, other) == 0)
            return;
    if (connections->count == MAX_WIRES || !other_port)
        return;
    *wire = (struct wire){port, .physical = jack_port_flags(other_port) & JackPortIsPhysical};
    snprintf(wire->other, sizeof wire->other, "%s", other);
    connections->count++;
}

/* Whether the card that it played through has not come back under the same names. */
static bool misses_card(const struct jack_connections *connections, uint32_t outputs)
{
    bool misses = false;

    for (const struct wire *wire = connections->wires;
         wire < connections->wires + connections->count; wire++) {
        if (wire->port < outputs && wire->state == WIRE_LIVE)
            return false;
        misses |= wire->port < outputs && wire->physical && wire->state == WIRE_WAITING;
    }
    return misses;
}

/*
 * In order, each once, as their ports appear. A single output goes to the first two. They start
 * afresh for another card, after a moment: the old one's ports come and go one at a time, and may
 * go before a stopping server says so. Returns whether that moment is running.
 */
static bool connect_defaults(struct jack_connections *connections, struct jack_host *host,
                             const char *pattern, int64_t now_ns)
{
    const uint32_t outputs = jack_host_outputs(host);
    const char **targets =
        jack_get_ports(jack_host_client(host), *pattern ? pattern : NULL, JACK_DEFAULT_AUDIO_TYPE,
                       JackPortIsInput | (*pattern ? 0 : JackPortIsPhysical));

    if (!targets || !misses_card(connections, outputs))
        connections->afresh_ns = 0;
    else if (connections->afresh_ns == 0)
        connections->afresh_ns = now_ns + COURTESY_NS;
    else if (now_ns >= connections->afresh_ns)
        connections->defaults_made = 0;
    for (uint32_t i = 0; targets && targets[i] && i < MAX(outputs, 2); i++)
        if (i == connections->defaults_made && connect_port(host, i % outputs, targets[i]))
            connections->defaults_made++;
    if (targets)
        jack_free(targets);
    return now_ns < connections->afresh_ns;
}

bool jack_connections_tend(struct jack_connections *connections, struct jack_host *host,
                           const char *targets, int64_t now_ns)
{
    size_t kept = 0;
    bool unsettled = false;

    for (size_t i = 0; i < connections->count; i++) {
        struct wire wire = connections->wires[i];

        if (tend_wire(&wire, host, now_ns))
            connections->wires[kept++] = wire;
        unsettled |= wire.state == WIRE_BROKEN || wire.state == WIRE_FOUND;
    }
    connections->count = kept;
    if (targets)
        unsettled |= connect_defaults(connections, host, targets, now_ns);
    for (uint32_t port = 0; jack_host_port(host, port); port++) {
        const char **others = jack_port_get_connections(jack_host_port(host, port));

        for (size_t i = 0; others && others[i]; i++)
            remember(connections, host, port, others[i]);
        if (others)
            jack_free(others);
    }
    return unsettled;
}

void jack_connections_suspend(struct jack_connections *connections, int64_t now_ns)
{
    size_t kept = 0;

    for (size_t i = 0; i < connections->count; i++) {
        struct wire wire = connections->wires[i];

        if (wire.state != WIRE_BROKEN || now_ns - wire.since_ns < DOUBT_NS) {
            wire.state = WIRE_WAITING;
            connections->wires[kept++] = wire;
        }
    }
    connections->count = kept;
    connections->afresh_ns = 0;
}
