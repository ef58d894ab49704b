/* The sustain and sostenuto pedals: what becomes of a note whose key is up. Control thread only. */
#pragma once

#include "control/synth/ensemble.h"

/* Takes the damper off a sounding note, whose key is down again. */
void dampers_hold(struct ensemble *ensemble, struct voice_slot *slot);

/* Releases a note whose key is up, or lets it ring as far as the pedals allow. */
void dampers_settle(struct ensemble *ensemble, struct voice_slot *slot);

/* Does the same when a finger leaves the key. A pedal that comes just late still catches it. */
void dampers_lift_key(struct ensemble *ensemble, struct voice_slot *slot, double velocity);

/* Moves the pedal CC_SUSTAIN or CC_SOSTENUTO to a position from 0 to 1. */
void dampers_set_pedal(struct ensemble *ensemble, uint32_t channel, enum controller pedal,
                       double position);

/* Lifts each of a manager's three pedals that one of the inputs `first` to `last` moved last. */
void dampers_lift_pedals(struct ensemble *ensemble, uint32_t channel, uint32_t first,
                         uint32_t last);
