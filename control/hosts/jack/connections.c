#include "control/hosts/jack/connections.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/log.h"
#include "engine/shared/clock.h"

#define DOUBT_NS (50 * NS_PER_MS) /* until a broken wire counts as the user's doing */
#define COURTESY_NS                                                                                \
    (300 * NS_PER_MS) /* for a card's ports to all come or go, or a program to wire */
#define RETRY_NS NS_PER_SECOND

/* One round of looking at the server. */
struct round {
    struct jack_connections *all;
    struct jack_host *host;
    uint32_t outputs;
    int64_t now_ns;
};

/* A wire's two ports, in the direction of the signal. */
struct ends {
    const char *from, *to;
};

static struct ends ends_of(const struct round *round, const struct wire *wire)
{
    const char *own = jack_port_name(jack_host_port(round->host, wire->port));

    return wire->port < round->outputs ? (struct ends){own, wire->other}
                                       : (struct ends){wire->other, own};
}

static void set_state(const struct round *round, struct wire *wire, enum wire_state state)
{
    const struct ends ends = ends_of(round, wire);

    if (wire->state == state)
        return;
    if (state == WIRE_LIVE)
        log_line(LOG_INFO, "connected %s to %s", ends.from, ends.to);
    else if (wire->state == WIRE_LIVE)
        log_line(LOG_INFO, "disconnected %s from %s", ends.from, ends.to);
    wire->state = state;
    wire->since_ns = round->now_ns;
}

static bool is_connected(const struct round *round, const struct wire *wire)
{
    return jack_port_connected_to(jack_host_port(round->host, wire->port), wire->other);
}

static void connect_wire(const struct round *round, struct wire *wire)
{
    const struct ends ends = ends_of(round, wire);

    jack_connect(jack_host_client(round->host), ends.from, ends.to);
    wire->since_ns = round->now_ns;
    set_state(round, wire, is_connected(round, wire) ? WIRE_LIVE : WIRE_MADE);
}

static void drop_wire(const struct round *round, struct wire *wire)
{
    const struct ends ends = ends_of(round, wire);

    jack_disconnect(jack_host_client(round->host), ends.from, ends.to);
    set_state(round, wire, is_connected(round, wire) ? WIRE_DROPPED : WIRE_FORGOTTEN);
}

static void hand_outputs_to_user(struct jack_connections *all, uint32_t outputs)
{
    if (!all->user_wired && all->outputs.count > 0)
        log_line(LOG_INFO, "the outputs have been wired by hand, and stay as they are");
    all->user_wired = true;
    for (struct wire *wire = all->wires; wire < all->wires + all->count; wire++)
        wire->automatic &= wire->port >= outputs || wire->state == WIRE_DROPPED;
}

/* What becomes of a wire that the user has broken. */
static enum wire_state give_way(struct jack_connections *all, const struct wire *wire,
                                uint32_t outputs)
{
    if (wire->automatic && wire->port >= outputs)
        return WIRE_DECLINED;
    if (wire->automatic)
        hand_outputs_to_user(all, outputs);
    return WIRE_FORGOTTEN;
}

/* The next state of a wire whose other port has gone. */
static enum wire_state without_port(const struct round *round, const struct wire *wire)
{
    const bool was_up = wire->state == WIRE_LIVE || wire->state == WIRE_BROKEN;

    if (wire->automatic)
        return WIRE_FORGOTTEN;
    if (wire->physical || !was_up)
        return WIRE_WAITING;

    /* Its program has left, unless the server is stopping and has yet to say so. */
    return wire->state == WIRE_BROKEN && round->now_ns - wire->since_ns >= DOUBT_NS ? WIRE_FORGOTTEN
                                                                                    : WIRE_BROKEN;
}

/* Moves a wire on whose other port is there, but not connected. */
static void tend_unconnected(const struct round *round, struct wire *wire)
{
    if (wire->state == WIRE_WAITING)
        set_state(round, wire, WIRE_FOUND);

    const int64_t age_ns = round->now_ns - wire->since_ns;
    const bool is_users_card = wire->physical && !wire->automatic;

    if (wire->state == WIRE_LIVE)
        set_state(round, wire, WIRE_BROKEN);
    else if (wire->state == WIRE_BROKEN && age_ns >= DOUBT_NS)
        set_state(round, wire, give_way(round->all, wire, round->outputs));
    else if (wire->state == WIRE_DROPPED)
        set_state(round, wire, WIRE_FORGOTTEN);
    else if ((wire->state == WIRE_FOUND && (is_users_card || age_ns > COURTESY_NS)) ||
             (wire->state == WIRE_MADE && age_ns > RETRY_NS))
        connect_wire(round, wire);
}

static void tend_wire(const struct round *round, struct wire *wire)
{
    const jack_port_t *other = jack_port_by_name(jack_host_client(round->host), wire->other);
    const jack_uuid_t id = other ? jack_port_uuid(other) : wire->other_id;

    if (other && is_connected(round, wire)) {
        if (wire->state != WIRE_DROPPED || round->now_ns - wire->since_ns > RETRY_NS)
            set_state(round, wire, WIRE_LIVE);
    } else if (!other || (id != wire->other_id && wire->state != WIRE_WAITING)) {
        set_state(round, wire, without_port(round, wire));
    } else {
        tend_unconnected(round, wire);
    }
    wire->other_id = id;
}

static void remove_forgotten(struct jack_connections *all)
{
    size_t kept = 0;

    for (size_t i = 0; i < all->count; i++) {
        if (all->wires[i].state == WIRE_FORGOTTEN)
            free(all->wires[i].other);
        else
            all->wires[kept++] = all->wires[i];
    }
    all->count = kept;
}

/* NULL if the wire is known already, or there is no such port or no room. */
static struct wire *add_wire(const struct round *round, uint32_t port, const char *name)
{
    struct jack_connections *all = round->all;
    const jack_port_t *other = jack_port_by_name(jack_host_client(round->host), name);
    struct wire *wire = all->wires;

    for (; wire < all->wires + all->count; wire++)
        if (wire->port == port && strcmp(wire->other, name) == 0)
            return NULL;
    if (all->count == MAX_WIRES || !other)
        return NULL;
    *wire = (struct wire){port,
                          duplicate_text(name),
                          jack_port_uuid(other),
                          jack_port_flags(other) & JackPortIsPhysical,
                          .state = WIRE_FOUND,
                          .since_ns = round->now_ns};
    all->count++;
    return wire;
}

/*
 * Makes the automatic wires of the outputs, or of `midi_in`, be the wanted ones. A MIDI port waits
 * a moment, since a bridge names its device only after the port has appeared.
 */
static void follow(const struct round *round, const struct wanted *wanted, bool of_outputs)
{
    struct jack_connections *all = round->all;

    for (struct wire *wire = all->wires; wire < all->wires + all->count; wire++) {
        if (!wire->automatic || (wire->port < round->outputs) != of_outputs ||
            wanted_has(wanted, wire->port, wire->other))
            continue;
        if (wire->state == WIRE_FOUND)
            set_state(round, wire, WIRE_FORGOTTEN);
        else if (wire->state == WIRE_LIVE || wire->state == WIRE_MADE)
            drop_wire(round, wire);
    }
    for (size_t i = 0; i < wanted->count; i++) {
        struct wire *wire = add_wire(round, wanted->items[i].port, wanted->items[i].other);

        if (wire)
            wire->automatic = true;
        if (wire && of_outputs)
            connect_wire(round, wire);
    }
}

/* Whether the user has wired the outputs to a card, and none of those wires can be made. */
static bool misses_card(const struct jack_connections *all, uint32_t outputs)
{
    bool misses = false;

    for (const struct wire *wire = all->wires; wire < all->wires + all->count; wire++) {
        if (wire->port >= outputs || wire->automatic || !wire->physical)
            continue;
        if (wire->state != WIRE_WAITING)
            return false;
        misses = true;
    }
    return misses;
}

static bool has_output_wire(const struct round *round)
{
    for (size_t i = 0; i < round->all->count; i++)
        if (round->all->wires[i].port < round->outputs && round->all->wires[i].automatic)
            return true;
    return false;
}

/*
 * A card's ports come and go one at a time, so wires are only moved once the graph has been still
 * for a moment. Outputs with nowhere to play need not wait. Returns whether that moment is running.
 */
static bool follow_outputs(const struct round *round, const char *targets)
{
    struct jack_connections *all = round->all;
    const bool needed = !all->user_wired || misses_card(all, round->outputs);
    struct wanted wanted = {0};

    wanted_add_outputs(&wanted, round->host, targets, &all->sink);
    if (needed != all->outputs_needed || !wanted_equals(&wanted, &all->outputs))
        all->outputs_since_ns = round->now_ns;
    wanted_free(&all->outputs);
    all->outputs = wanted;
    all->outputs_needed = needed;

    const bool is_still = round->now_ns - all->outputs_since_ns >= COURTESY_NS;

    if (!needed)
        follow(round, &(struct wanted){0}, true);
    else if (is_still || (!all->user_wired && !has_output_wire(round)))
        follow(round, &wanted, true);
    return !is_still;
}

static void notice_users_wires(const struct round *round, uint32_t port)
{
    const char **others = jack_port_get_connections(jack_host_port(round->host, port));

    for (size_t i = 0; others && others[i]; i++) {
        struct wire *wire = add_wire(round, port, others[i]);

        if (!wire)
            continue;
        set_state(round, wire, WIRE_LIVE);
        if (port < round->outputs && wire->physical)
            hand_outputs_to_user(round->all, round->outputs);
    }
    if (others)
        jack_free((void *)others);
}

bool jack_connections_tend(struct jack_connections *all, struct jack_host *host,
                           const char *targets, const struct midi_choice *midi, int64_t now_ns)
{
    const struct round round = {all, host, jack_host_outputs(host), now_ns};
    struct wanted sources = {0};

    for (size_t i = 0; i < all->count; i++)
        tend_wire(&round, &all->wires[i]);
    remove_forgotten(all);

    bool unsettled = targets && follow_outputs(&round, targets);

    wanted_add_midi(&sources, host, midi);
    follow(&round, &sources, false);
    wanted_free(&sources);
    remove_forgotten(all);
    for (uint32_t port = 0; jack_host_port(host, port); port++)
        notice_users_wires(&round, port);
    for (const struct wire *wire = all->wires; wire < all->wires + all->count; wire++)
        unsettled |=
            wire->state == WIRE_BROKEN || wire->state == WIRE_FOUND || wire->state == WIRE_DROPPED;
    return unsettled;
}

void jack_connections_suspend(struct jack_connections *all, uint32_t outputs, int64_t now_ns)
{
    for (struct wire *wire = all->wires; wire < all->wires + all->count; wire++)
        if (wire->state == WIRE_BROKEN && now_ns - wire->since_ns >= DOUBT_NS)
            wire->state = give_way(all, wire, outputs);
    for (struct wire *wire = all->wires; wire < all->wires + all->count; wire++)
        wire->state =
            wire->automatic || wire->state == WIRE_FORGOTTEN ? WIRE_FORGOTTEN : WIRE_WAITING;
    remove_forgotten(all);
    wanted_free(&all->outputs);
    default_sink_free(&all->sink);
}

void jack_connections_free(struct jack_connections *all)
{
    for (size_t i = 0; i < all->count; i++)
        free(all->wires[i].other);
    wanted_free(&all->outputs);
    default_sink_free(&all->sink);
}
