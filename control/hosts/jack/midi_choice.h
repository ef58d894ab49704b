/*
 * Which MIDI ports midi.connect stands for. Any thread but the audio thread.
 *
 * A device can be reachable both on the ALSA sequencer and through a bridge into JACK. It is then
 * left to the sequencer, which can tell the notes of one device from another's.
 */
#pragma once

#include "control/base/memory.h"

/* Zeroed, it takes no port. */
struct midi_choice {
    char *patterns;             /* the value of midi.connect */
    struct buffer alsa_devices; /* the names of what the sequencer sees to, each with its zero */
};

/* `names` are all the names of one port, then NULL. The last pattern that fits one decides. */
bool midi_patterns_take(const char *patterns, const char *const *names, bool is_hardware);

/* For a physical port of JACK. */
bool midi_choice_takes_jack_port(const struct midi_choice *choice, const char *const *names);

struct midi_choice midi_choice_copy(const struct midi_choice *choice);
void midi_choice_free(struct midi_choice *choice);
