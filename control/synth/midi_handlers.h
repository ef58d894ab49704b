/*
 * What the parts of the MIDI receiver call in each other. Control thread only. `first` is the first
 * channel of a port.
 */
#pragma once

#include "control/synth/midi_receiver.h"

#define PAIR_SECONDS 0.03 /* bytes that are further apart are not two halves of one value */

enum {
    TOP_14_BITS = 0x3FFF,
    CENTRE_14_BITS = 0x2000,
    NO_PARAMETER = 0x3FFF,
};

static inline double midi_now(const struct midi_receiver *receiver)
{
    return link_clock(receiver->ensemble->voices.link);
}

/* midi_controllers.c */

void midi_take_control(struct midi_receiver *receiver, uint32_t channel, uint32_t source,
                       struct midi_message message);

/* Takes one byte of a pair, and returns the pair's position from 0 to 1. */
double byte_pair_take(struct byte_pair *pair, bool is_fine, uint8_t value, double now);

/* Applies a move to a manager's maps and notes. `moved` is when that source last changed. */
void midi_turn_knob(struct midi_receiver *receiver, uint32_t channel, struct knob_move move,
                    double *moved);

/* midi_parameters.c */

/* Handles the controllers that select a parameter or change its value. Returns false for others. */
bool midi_take_parameter(struct midi_receiver *receiver, uint32_t channel, uint8_t number,
                         uint8_t value);

/* midi_receiver.c */

/* Adds the ports up to this one, if they are not there. */
void midi_open_port(struct midi_receiver *receiver, uint32_t port);

/* Lets go of the patches that the receiver keeps for the channels from `first` on. */
void midi_release_channels(struct midi_receiver *receiver, uint32_t first);

/* midi_general.c */

/* Gives a port the first sounds and controllers of General MIDI. */
void midi_general_start(struct midi_receiver *receiver, uint32_t first);
void midi_general_program(struct midi_receiver *receiver, uint32_t channel, uint8_t program);
void midi_general_set_drums(struct midi_receiver *receiver, uint32_t channel, bool is_drums);

/* midi_learn.c */

/* Shows a move on a manager channel to MIDI learn, before the maps get it. */
void midi_learn_move(struct midi_receiver *receiver, uint32_t channel, struct knob_move move);

/* Shows a note to MIDI learn, which then knows that a controller just before it was no knob. */
void midi_learn_note(struct midi_receiver *receiver, uint32_t channel);

/* Learns the controller that learn is unsure of. */
void midi_learn_settle(struct midi_receiver *receiver);

/* midi_resets.c */

/* Forgets what a channel's earlier messages left half said, but not which patch it had. */
void midi_forget_messages(struct midi_channel *midi);

/* Gives a channel a patch for a program change. */
void midi_choose_patch(struct midi_receiver *receiver, uint32_t channel, const struct patch *patch);

/* Handles Reset All Controllers for a channel and for the zone that it manages. */
void midi_reset_controllers(struct midi_receiver *receiver, uint32_t channel);

/* Cuts a port's notes, and brings its channels to their start. */
void midi_reset_port(struct midi_receiver *receiver, uint32_t first);

/* Changes an MPE zone. Channels that enter or leave it lose their notes and controllers. */
void midi_set_zone(struct midi_receiver *receiver, uint32_t manager, uint32_t members);

/* Notes for midi_undo() that MIDI over OSC has addressed these channels, a bit for each. */
void midi_mark_touch(struct midi_receiver *receiver, uint32_t channels);
void midi_mark_free(struct midi_receiver *receiver);

/* midi_sysex.c and midi_tuning.c */

/* Takes a message of a kind from MIDI_IS_KEY_TUNING on. */
void midi_take_system(struct midi_receiver *receiver, uint32_t first, struct midi_message message);

/* Takes a message of the MIDI Tuning Standard. */
void midi_take_tuning(struct midi_receiver *receiver, uint32_t first, struct midi_message message);

/* Gives the keys that still have a pitch from MIDI their pitch in `earlier`. */
void midi_return_tuning(struct midi_receiver *receiver, const struct tuning *earlier);
