/*
 * Live MIDI, from JACK and from the ALSA sequencer. Control thread.
 *
 * An event acts exactly two periods after its own frame: one in which the audio thread hands it
 * over, and one as slack for this thread. It does not wait for files that OSC has asked for.
 */
#pragma once

#include "control/commands/control.h"
#include "control/hosts/daemon/alsa_sequencer.h"
#include "control/hosts/jack/client.h"
#include "control/hosts/jack/midi_choice.h"

struct midi_input {
    struct control *control;
    struct sequencer *sequencer; /* NULL if there is none */
    bool sequencer_has_more;     /* events wait in alsa-lib's buffer, where poll() cannot see it */
    bool choice_is_stale;        /* midi.connect may have changed */
    struct midi_parser jack_parser;
    uint64_t jack_lost, jack_unplugged; /* the client's counts at the last look */
};

/* Goes on without the sequencer, after a warning, if it cannot be had. */
void midi_input_open(struct midi_input *input, struct control *control);
void midi_input_close(struct midi_input *input);

/* Applies midi.connect again, after a reload. */
void midi_input_reconfigure(struct midi_input *input);

/* Gives what decides the connections to JACK's MIDI ports, if that may have changed. */
bool midi_input_take_choice(struct midi_input *input, struct midi_choice *choice);

/* Releases the notes that came through JACK, after its engine has gone. */
void midi_input_forget_jack(struct midi_input *input);

/* The descriptor to poll for the sequencer, or -1. */
int midi_input_fd(const struct midi_input *input);

/*
 * Tells the beat clock the frame of the present moment, and what JACK's transport has done. `jack`
 * may be NULL. Returns the frame on which MIDI that arrives now acts.
 */
uint64_t midi_input_keep_time(struct midi_input *input, struct jack_host *jack, uint64_t present);

/* These two stop early when the engine has no room, and then return true: call again soon. */
bool midi_input_read_jack(struct midi_input *input, struct jack_host *jack);
bool midi_input_read_sequencer(struct midi_input *input, bool readable, uint64_t frame);

/*
 * Runs the timers that are due by `frame`, such as that of Active Sensing. Call it only when no
 * MIDI is waiting. Returns the seconds until the next is due, or INFINITY.
 */
double midi_input_run_timers(struct midi_input *input, uint64_t frame);
