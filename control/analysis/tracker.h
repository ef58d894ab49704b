/*
 * Joins the peaks of successive spectra into tracks. A track rises from zero in the frame before
 * its first peak and falls to zero in the frame after its last, so frames come out one step late.
 * Never on the audio or control thread.
 */
#pragma once

#include "control/analysis/peaks.h"
#include "control/model/tracks/track_frame.h"

struct live_track {
    uint64_t index;
    struct peak peak;    /* its latest */
    float written_freq;  /* what the latest frame says */
    double played_phase; /* where a player gets to by integrating those frequencies */
    const struct peak *next;
};

/* A tracker is ready for use once it is zeroed and has a `born`. */
struct tracker {
    struct live_track tracks[MAX_PEAKS]; /* in order of index */
    uint16_t ranking[MAX_PEAKS];         /* indices into `tracks`, loudest first */
    bool claimed[MAX_PEAKS];             /* for each peak, whether a track has taken it */
    size_t count;
    uint64_t *born; /* counts the tracks, and may be shared with another tracker */
    struct frame held, next;
    double held_bin_hz; /* 0 until the first frame */
};

/*
 * Adds the peaks of one moment. At an attack all tracks end and new ones begin. Returns the frame
 * of the moment before, or NULL at first; the last frame stays in `held`. A row's `noise` is only
 * its peak's tonality, for noise_mark() to work on.
 */
const struct frame *tracker_add(struct tracker *tracker, double time, double bin_hz, bool is_attack,
                                const struct peaks *peaks);

void tracker_free(struct tracker *tracker);
