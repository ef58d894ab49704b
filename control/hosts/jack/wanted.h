/* The connections that jack.connect and midi.connect ask for just now. The connection thread. */
#pragma once

#include "control/base/memory.h"
#include "control/hosts/jack/client.h"
#include "control/hosts/jack/default_sink.h"
#include "control/hosts/jack/midi_choice.h"

struct wanted_wire {
    uint32_t port; /* ours, as jack_host_port() counts them */
    char *other;
};

/* Zeroed, it is empty. */
struct wanted {
    struct wanted_wire *items;
    size_t count, capacity;
};

/*
 * Adds the outputs' connections, in order; a single output goes to the first two ports. `pattern`
 * is an extended regular expression for the ports, or empty for the playback ports, of which
 * PipeWire's default sink comes first.
 */
void wanted_add_outputs(struct wanted *wanted, struct jack_host *host, const char *pattern,
                        struct default_sink *sink);

/* Adds the physical MIDI ports that the choice takes. */
void wanted_add_midi(struct wanted *wanted, struct jack_host *host,
                     const struct midi_choice *choice);

bool wanted_has(const struct wanted *wanted, uint32_t port, const char *other);
bool wanted_equals(const struct wanted *a, const struct wanted *b);
void wanted_free(struct wanted *wanted);
