/* Tells JACK how much the daemon delays what passes through it. Never the audio thread. */
#pragma once

#include "engine/jack/process.h"

/* The work of a latency callback. All inputs have the limiter's delay, and MIDI two periods more.
 */
void latency_report(const struct process *process, jack_latency_callback_mode_t mode);
