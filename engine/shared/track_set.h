/*
 * Partial tracks: sines whose frequency, amplitude and noise run straight from one breakpoint to
 * the next. The control side builds a set once, and from then on every thread only reads it.
 */
#pragma once

#include "engine/shared/common.h"

/* A track fades in for this long before its first breakpoint, and out after its last. */
#define TRACK_FADE_SECONDS 0.002

enum {
    TRACKS_PER_LEAF = 8,
    MAX_TRACKS_AT_ONCE = 16384,
};

struct breakpoint {
    float time; /* since the start of its track; never less than the one before */
    float freq, amp;
    float noise; /* the fraction of the energy that is noise, from 0 to 1 */
};

struct track {
    double start;
    float length;          /* the time of the last breakpoint */
    float phase;           /* of the sine at the first breakpoint, in cycles */
    uint32_t first, count; /* its breakpoints; at least one */
};

struct track_set {
    struct track *tracks; /* in order of their start */
    struct breakpoint *points;
    uint32_t count, point_count;
    double duration; /* from 0 to the last breakpoint */
    double level;    /* the greatest root of the summed squares of the amplitudes */
    uint32_t most_at_once;

    /*
     * A binary tree in an array, with TRACKS_PER_LEAF tracks to a leaf. Each node holds the latest
     * end of the tracks under it.
     */
    double *latest_end;
    uint32_t leaves; /* a power of two; node 1 is the root */
};

/* A track at one moment. */
struct reading {
    uint32_t track;
    float freq, amp, noise;
    float mean_freq; /* over the span that track_set_read() was given */
};

static inline double track_end(const struct track *track)
{
    return track->start + track->length;
}

/*
 * Reads the tracks that sound at `time`, fades included, in the set's order. Returns how many, at
 * most MAX_TRACKS_AT_ONCE. If `span` is positive, each mean frequency is taken over that many
 * seconds before `time`.
 */
REALTIME uint32_t track_set_read(const struct track_set *set, double time, double span,
                                 struct reading *readings);
