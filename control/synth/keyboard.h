/* Turns keys into notes that start, carry on and stop. Control thread only. */
#pragma once

#include "control/synth/dampers.h"

/* Presses a key. As in MIDI, a velocity of 0 lifts the key instead. */
void keyboard_press(struct ensemble *ensemble, uint32_t channel, struct held_key key);
void keyboard_lift(struct ensemble *ensemble, uint32_t channel, double key, double velocity);
void keyboard_set_pressure(struct ensemble *ensemble, uint32_t channel, double key,
                           double pressure);

/*
 * Returns how many voices a key would take, or 0 if pressing it may do anything else, as in mono
 * mode or with a choke group.
 */
size_t keyboard_count_voices(struct ensemble *ensemble, uint32_t channel, struct held_key key);

/* Stands for that many notes which steal every voice, and are stolen on the same sample. */
void keyboard_steal_all(struct ensemble *ensemble, size_t notes);

/*
 * Lets a key that is down go on at another velocity, without a new attack. This is how one of two
 * notes that overlap on a key ends.
 */
void keyboard_hold(struct ensemble *ensemble, uint32_t channel, double key, double velocity);

/*
 * Handles Portamento Control: the channel's next note glides from `key`. If that key is sounding,
 * its note moves instead of a new one starting.
 */
void keyboard_glide_from(struct ensemble *ensemble, uint32_t channel, double key);

/*
 * Starts a note that has an id and a frequency instead of a key. It is polyphonic in any mode. An
 * earlier note with that id is stopped as by keyboard_stop(), so a pedal can hold it.
 */
void keyboard_start(struct ensemble *ensemble, const struct note *note);
void keyboard_stop(struct ensemble *ensemble, int32_t id);

/* Goes through the voices of the newest note with that id, from NULL on. It has one for each part.
 */
struct voice_slot *keyboard_next_with_id(struct ensemble *ensemble, int32_t id,
                                         struct voice_slot *after);

/* Takes the keys of one channel off the list that a manager's mono and legato modes return to. */
void keyboard_forget_keys(struct channel *manager, uint32_t channel);

/* Does the same for the keys of the inputs `first` to `last`. */
void keyboard_forget_keys_from(struct channel *channel, uint32_t first, uint32_t last);

/* Lifts every key of a channel and of the zone that it manages. Pedals still hold their notes. */
void keyboard_lift_all(struct ensemble *ensemble, uint32_t channel);

/* Fades out every note of a channel and of the zone that it manages in 5 ms, despite any pedal. */
void keyboard_cut_all(struct ensemble *ensemble, uint32_t channel);

/* Does the same for the port that starts at the channel `first`, if there is such a port. */
void keyboard_cut_port(struct ensemble *ensemble, uint32_t first);

/* Ends every note within 5 ms, and lifts every pedal. */
void keyboard_panic(struct ensemble *ensemble);

/*
 * Releases the notes of the inputs `first` to `last`, and resets the pedals, bends and pressures
 * that they were the last to move. Call it when an input has gone or has lost messages.
 */
void keyboard_forget(struct ensemble *ensemble, uint32_t first, uint32_t last);
