/* A port on the ALSA sequencer, which connects to controllers as they appear. Control thread. */
#pragma once

#include "control/base/error.h"
#include "control/synth/midi_receiver.h"

struct sequencer;

/*
 * `patterns` is the value of midi.connect, and must outlive the sequencer. NULL if the system has
 * none. Only this call touches the disk.
 */
struct sequencer *sequencer_open(const char *name, const char *patterns, struct error *error);
void sequencer_close(struct sequencer *sequencer);

/* Readable when there are events. */
int sequencer_fd(const struct sequencer *sequencer);

/* Connects every port that matches the patterns and is not connected yet. */
void sequencer_connect_all(struct sequencer *sequencer);

/* Adds the names of the ports that are connected, each with its zero. */
void sequencer_list_sources(struct sequencer *sequencer, struct buffer *names);

/*
 * Adds the names of the clients that could be played from, and of a card's ports, each with its
 * zero. One that refused a connection is left out, since a JACK bridge may be holding its device.
 */
void sequencer_list_devices(struct sequencer *sequencer, struct buffer *names);

/* Whether ports have come, gone or changed since the last call. */
bool sequencer_take_news(struct sequencer *sequencer);

/* Acts on one event, and counts it if some were lost instead. False if none is waiting. */
bool sequencer_read(struct sequencer *sequencer, struct midi_receiver *receiver, uint64_t *lost);
