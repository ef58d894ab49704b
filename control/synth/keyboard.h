/* Keys and pedals: which notes start, carry on and stop. Control thread. */
#pragma once

#include "control/synth/instrument.h"

/* A velocity of 0 is a key going up. */
void keyboard_press(struct instrument *instrument, uint32_t channel, struct held_key key);
void keyboard_lift(struct instrument *instrument, uint32_t channel, double key);
void keyboard_set_pressure(struct instrument *instrument, uint32_t channel, double key,
                           double pressure);

/* A note with an id of its own, always polyphonic. It releases an earlier one of that id. */
void keyboard_start(struct instrument *instrument, const struct note *note);
void keyboard_stop(struct instrument *instrument, int32_t id);

/* The newest note of that id that still sounds, or NULL. */
struct voice_slot *keyboard_find(struct instrument *instrument, int32_t id);

/* CC_SUSTAIN or CC_SOSTENUTO, from 0 to 1. */
void keyboard_set_pedal(struct instrument *instrument, uint32_t channel, enum controller pedal,
                        double position);

/* Lifts every key of a channel, or of its zone; the pedals still hold. */
void keyboard_lift_all(struct instrument *instrument, uint32_t channel);

/* Ends the same notes within 5 ms, pedals or not. */
void keyboard_cut_all(struct instrument *instrument, uint32_t channel);

/* Ends every note within 5 ms, and lifts every pedal. */
void keyboard_panic(struct instrument *instrument);

/* Undoes what sources from `first` to `last` left behind: keys, pedals and bends. */
void keyboard_forget(struct instrument *instrument, uint32_t first, uint32_t last);
