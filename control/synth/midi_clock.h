/*
 * Follows one sender's MIDI clock: counts its ticks, and keeps its place in the song. Times are in
 * seconds. Any thread may use one of its own.
 */
#pragma once

#include "control/synth/midi_message.h"
#include "control/synth/tick_follower.h"

#define TICKS_PER_BEAT 24.0
#define MIDI_CLOCK_TIMEOUT 0.5 /* the clock has gone after so many seconds without a tick */

/* A zeroed one has heard nothing. */
struct midi_clock {
    struct tick_follower follower;
    uint32_t source; /* the input that is followed */
    enum {
        SONG_UNKNOWN, /* there has been no Start, Continue or Stop */
        SONG_PLAYING,
        SONG_STOPPED,
    } song;
    double tick;     /* the number of the latest, which counts on while the song is stopped */
    double position; /* the number of the tick with which the song goes on after a stop or a jump */
    bool jumps;      /* the next tick is that one */
    double
        awaited_until; /* no other input's ticks take over before this, since a song is starting */
};

/* Whether ticks are arriving. */
bool midi_clock_is_alive(const struct midi_clock *clock, double now);

/*
 * Takes a message for which midi_is_for_clock() holds, and returns whether it was a tick that
 * counts. Ticks that begin without a Start count on from `beat`.
 */
bool midi_clock_take(struct midi_clock *clock, uint32_t source, struct midi_message message,
                     double time, double beat);
