/* Limits that several layers check or size their tables by. Any thread. */
#pragma once

#define MAX_SECONDS 604800 /* a week: the longest glide, score or render */
#define MAX_SMOOTHING_SECONDS 3600
#define MAX_AMP 1000
#define MAX_ROWS (1 << 20)
#define MAX_VOICES 1024

enum {
    CHANNELS = 16,              /* of MIDI */
    PROGRAMS = 128,             /* that a program change can pick */
    GENERAL_PROGRAM = PROGRAMS, /* those of General MIDI follow them, and then its drum kit */
    GENERAL_DRUMS = GENERAL_PROGRAM + PROGRAMS,
    ALL_PROGRAMS,
    TRACK_SLOTS = 16,
    MAX_PARTIALS = 4096, /* of a patch */
};
