/* The factory sound that stands in for each program of General MIDI. Any thread but the audio
 * thread. */
#pragma once

#include "control/model/patch.h"

enum {
    GENERAL_SOUNDS = 53, /* the last is the drum kit */
    GENERAL_DRUMS = GENERAL_SOUNDS - 1,
};

/* Returns the sound of a program, from 0 to 127. */
size_t general_sound_of(uint32_t program);

/* Returns the name of the patch that a sound is made from. */
const char *general_base(size_t sound);

/* Makes a copy of that patch into the sound. It is polyphonic, and ignores the base's knobs. */
void general_adapt(size_t sound, struct patch *patch);
