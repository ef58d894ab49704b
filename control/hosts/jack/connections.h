/*
 * Remembers a client's connections, so that they outlive its server. One thread, which may block.
 *
 * A connection is forgotten when someone breaks it, or when the program at its other end leaves.
 * It is kept, and made again when it can be, if the server goes or a sound card is unplugged.
 */
#pragma once

#include "control/hosts/jack/client.h"

enum {
    MAX_WIRES = 512,
    PORT_NAME_SIZE = 320,
};

enum wire_state {
    WIRE_LIVE,
    WIRE_BROKEN,  /* just now; a server that is stopping may do that before it says so */
    WIRE_WAITING, /* for its other port */
    WIRE_FOUND,   /* that port is back; its own program gets a moment to connect it first */
};

struct wire {
    uint32_t port; /* ours, as jack_host_port() counts them */
    char other[PORT_NAME_SIZE];
    bool physical;
    enum wire_state state;
    int64_t since_ns;
};

/* Zeroed, it is ready. */
struct jack_connections {
    struct wire wires[MAX_WIRES];
    size_t count;
    uint32_t defaults_made; /* of the outputs' default connections */
    int64_t afresh_ns;      /* when to make those again, for another card; or 0 */
};

/*
 * Catches up with the server. `targets` is an extended regular expression for the outputs' default
 * ports, empty for the playback ports, or NULL for none. Returns whether to call again soon.
 */
bool jack_connections_tend(struct jack_connections *connections, struct jack_host *host,
                           const char *targets, int64_t now_ns);

/* The server has gone. */
void jack_connections_suspend(struct jack_connections *connections, int64_t now_ns);
