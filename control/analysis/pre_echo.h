/*
 * Keeps the tracks from being louder than the recording just ahead of an attack, where the ear
 * would take any excess for an echo. Never on the audio or control thread.
 */
#pragma once

#include "control/analysis/excerpt.h"
#include "control/analysis/moment.h"

/* The frames from this many seconds before an attack to this many after it may be turned down. */
#define PRE_ECHO_BEFORE 0.04
#define PRE_ECHO_AFTER 0.015

/* Gives an attack's moment its `surroundings`, from a sound that holds 0.1 s on each side of it. */
void pre_echo_keep_sound(struct moment *attack, const struct signal *sound, double rate);

/* Works on the attack at `attack` among `count` moments, all of which have their detail. */
void pre_echo_limit(struct moment *moments, size_t count, size_t attack, double rate);
