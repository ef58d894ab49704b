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
    PHASE_STEPS = 65536, /* in a cycle */
    PAN_STEPS = 127,     /* from the centre to one side */
};

/* Where a set comes from decides how its noise and its phases are played. */
enum track_kind {
    TRACKS_PLAIN,
    TRACKS_OF_LORIS, /* its noise has Loris's level and width */
    TRACKS_MEASURED, /* from our own analysis: see engine/voices/track_steering.c */
};

struct breakpoint {
    float time; /* since the start of its track; never less than the one before */
    float freq, amp;
    float noise; /* the fraction of the energy that is noise, from 0 to 1 */

    /* Only a measured set uses these. */
    uint16_t phase; /* of the sine, in PHASE_STEPS */
    int8_t pan;     /* in PAN_STEPS */
    bool is_detail; /* the track corrects the others, so it needs the stored phases */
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
    enum track_kind kind;

    /* Only a measured set has these. */
    bool has_pans;
    uint32_t attack_count, pitch_count;
    double *attacks; /* their times, in rising order */
    float *pitches;  /* the fundamental in Hz at even steps, or 0 where the sound is not harmonic */
    double pitch_step; /* seconds */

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
    float mean_freq;  /* over the span that track_set_read() was given */
    float phase, pan; /* only in a measured set; the phase is the sine's, in cycles */
};

static inline double within_half_cycle(double cycles)
{
    return cycles - (double)(int64_t)(cycles + (cycles < 0 ? -0.5 : 0.5));
}

/*
 * Returns the phase at `time` on the cubic that has the frequency and the phase of two breakpoints.
 * If they are one and the same, its frequency holds.
 */
static inline double breakpoint_phase(const struct breakpoint *from, const struct breakpoint *to,
                                      double time)
{
    const double seconds = to->time - from->time, since = time - from->time;
    const double u = seconds > 0 ? since / seconds : 0;
    const double bend = (to->freq - from->freq) * seconds / 2;
    const double slip = within_half_cycle((to->phase - from->phase) * (1.0 / (double)PHASE_STEPS) -
                                          from->freq * seconds - bend);

    return from->phase * (1.0 / (double)PHASE_STEPS) + from->freq * since +
           u * u * (bend + slip * (3 - 2 * u));
}

static inline bool track_is_detail(const struct track_set *set, uint32_t index)
{
    return set->points[set->tracks[index].first].is_detail;
}

/* Returns the fundamental in Hz at a time, or 0 if the sound is not known to be harmonic there. */
static inline float track_set_pitch(const struct track_set *set, double time)
{
    const double step = set->pitch_count > 0 ? time / set->pitch_step + 0.5 : -1;

    return step >= 0 && step < set->pitch_count ? set->pitches[(uint32_t)step] : 0;
}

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
