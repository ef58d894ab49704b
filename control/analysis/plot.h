/*
 * Draws a picture of tracks, in constant memory and of bounded size. Tracks are thinned to about
 * one point a pixel and cut into short strokes, and only the MAX_STROKES with the greatest weight
 * are kept. Never on the audio or control thread.
 */
#pragma once

#include "control/model/tracks/track_frame.h"

enum {
    PLOT_WIDTH = 840, /* pixels, between the axes */
    STROKE_POINTS = 12,
    MAX_STROKES = 12000,
};

struct stroke {
    float times[STROKE_POINTS], freqs[STROKE_POINTS];
    uint32_t count;
    float amp;    /* the highest along it */
    float weight; /* amplitude times length */
};

/* Draws one living track. */
struct plot_pen {
    uint64_t index;
    float time, freq; /* the latest, which may not be in the stroke yet */
    struct stroke stroke;
};

struct plot_pens {
    struct plot_pen *items; /* in order of index */
    size_t count, capacity;
};

/* A zeroed one is empty. */
struct plot {
    double expected_seconds; /* 0 if unknown */
    double seconds;
    uint64_t tracks;
    struct plot_pens pens, spare;
    struct stroke *strokes;
    size_t count, capacity;
    float least_weight; /* above 0 once strokes have been left out */
};

void plot_add_frame(struct plot *plot, const struct frame *frame);

/* Ends the tracks, and leaves the strokes in order of amplitude, quietest first. */
void plot_finish(struct plot *plot);

/* Appends the plot as SVG, after plot_finish(). The title may hold any bytes. */
void plot_encode_svg(const struct plot *plot, const char *title, struct buffer *svg);

void plot_free(struct plot *plot);
