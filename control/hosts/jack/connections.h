/*
 * Makes, remembers and logs the client's connections, which are called wires here. The connection
 * thread.
 *
 * An automatic wire is one that jack.connect or midi.connect asks for. Such wires come and go with
 * what is wanted, so that the outputs follow the default sink. Any other wire is the user's. It is
 * forgotten when someone breaks it, or when the program at its other end leaves. It is kept, and
 * made again when it can be, if the server goes or a sound card is unplugged.
 *
 * Once the user breaks an automatic wire of an output, or wires an output to a card, all the
 * outputs' wires are the user's. Automatic ones then only stand in while the user's card is away.
 */
#pragma once

#include "control/hosts/jack/wanted.h"

enum {
    MAX_WIRES = 512
};

enum wire_state {
    WIRE_LIVE,
    WIRE_MADE,     /* we have connected it, and the server does not show that yet */
    WIRE_BROKEN,   /* just now: by the user, or by a card or a server that is about to go */
    WIRE_WAITING,  /* its other port is not there */
    WIRE_FOUND,    /* that port has appeared, and its own program gets a moment to set it up */
    WIRE_DROPPED,  /* we have disconnected it, and the server still shows it */
    WIRE_DECLINED, /* an automatic MIDI wire that the user broke; not made while its port stays */
    WIRE_FORGOTTEN,
};

struct wire {
    uint32_t port; /* ours, as jack_host_port() counts them */
    char *other;
    jack_uuid_t other_id; /* tells the other port from a later one of the same name */
    bool physical, automatic;
    enum wire_state state;
    int64_t since_ns; /* when it got that state */
};

/* Zeroed, it is ready. */
struct jack_connections {
    struct wire wires[MAX_WIRES];
    size_t count;
    struct default_sink sink;
    bool user_wired;
    struct wanted outputs;    /* what jack.connect asked for at the last look */
    int64_t outputs_since_ns; /* when that, or whether it is needed, last changed */
    bool outputs_needed;
};

/*
 * Catches up with the server. `targets` is a pattern for wanted_add_outputs(), or NULL for no
 * automatic wires there. Returns whether to call again soon.
 */
bool jack_connections_tend(struct jack_connections *all, struct jack_host *host,
                           const char *targets, const struct midi_choice *midi, int64_t now_ns);

/* The server has gone. */
void jack_connections_suspend(struct jack_connections *all, uint32_t outputs, int64_t now_ns);

void jack_connections_free(struct jack_connections *all);
