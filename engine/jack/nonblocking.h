/*
 * The library functions that the process callback may call, declared again as REALTIME for the
 * compiler's check. The build includes this wherever it runs that check on this folder.
 */
#pragma once

#include <jack/jack.h>
#include <jack/midiport.h>
#include <sys/eventfd.h>

#include "engine/shared/common.h"

/* JACK provides these four for use in the process callback. */
REALTIME void *jack_port_get_buffer(jack_port_t *, jack_nframes_t);
REALTIME uint32_t jack_midi_get_event_count(void *);
REALTIME int jack_midi_event_get(jack_midi_event_t *, void *, uint32_t);
REALTIME jack_transport_state_t jack_transport_query(const jack_client_t *, jack_position_t *);

/* The eventfd that wakes the control thread is opened as non-blocking. */
REALTIME int eventfd_write(int, eventfd_t);
