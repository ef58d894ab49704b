/*
 * JACK's process callback: it runs the engine for one period, and passes MIDI and the transport on
 * to the control thread. Audio thread. Other threads fill the struct in before that starts, and
 * from then on touch only its atomics, its clock and their ends of its queues.
 */
#pragma once

#include <jack/jack.h>

#include "engine/engine.h"
#include "engine/jack/transport.h"
#include "engine/shared/frame_clock.h"
#include "engine/shared/queue.h"

/* Part of the byte stream from the `midi_in` port. A long event takes several. */
struct midi_chunk {
    uint64_t frame; /* the engine's frame at which the event arrived */
    uint8_t size;
    uint8_t bytes[7];
};

struct process {
    struct queue midi; /* struct midi_chunk */
    struct transport_reader transport;
    jack_port_t *midi_port;
    jack_port_t *ports[MAX_OUTPUTS + BUSES]; /* the outputs, then the inputs */
    uint32_t outputs, inputs, first_input_bus;
    uint32_t rate;
    int graph_fd; /* an eventfd, signalled when the period changes */
    int wake_fd;  /* an eventfd, signalled for spent batches, MIDI and the transport */
    struct engine *engine;
    struct frame_clock clock;
    _Atomic uint32_t period, lookahead_frames; /* the second is only reported, as latency */
    _Atomic uint64_t periods, midi_lost;
    _Atomic float load;
    _Atomic bool freewheeling;
    /* While `stopped` is set, the callback writes silence and leaves `engine` and `clock` alone. */
    _Atomic bool stopped, in_callback; /* each thread sets its flag, then reads the other */
};

/* A MIDI event acts this long after its own frame: one period to reach the control thread, and one
 * for that thread's commands to come back. */
static inline uint32_t midi_latency_frames(uint32_t period)
{
    return 2 * period;
}

/* A JackProcessCallback, whose `data` is a struct process. */
REALTIME int process_callback(jack_nframes_t frames, void *data);
