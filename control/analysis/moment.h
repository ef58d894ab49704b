/* A frame of the first pass, while it waits for the later stages. */
#pragma once

#include "control/model/tracks/track_frame.h"

struct stft;

struct moment {
    struct frame frame;
    int64_t centre;      /* the sample at the frame's time */
    struct stft *stft;   /* the window that measured it */
    float windows;       /* the hop that led to it, in lengths of that window */
    float threshold;     /* the least amplitude of a peak */
    bool is_mono;        /* the channels have been alike so far */
    bool has_residual;   /* the second pass works here */
    float *evidence;     /* for each row of the first pass; see noise.h */
    float *surroundings; /* of an attack, until its pre-echo has been limited; see pre_echo.h */
};

/* Returns how many rows are from the first pass. */
static inline size_t moment_rows(const struct moment *moment)
{
    return moment->frame.count - moment->frame.details;
}

/*
 * Returns the place of a track among a moment's rows of the first pass, or SIZE_MAX. Tracks are
 * asked for in rising order, and `*next` keeps the place.
 */
static inline size_t moment_find(const struct moment *moment, size_t *next, uint64_t index)
{
    const struct frame_row *rows = moment->frame.rows;

    while (*next < moment_rows(moment) && rows[*next].index < index)
        ++*next;
    return *next < moment_rows(moment) && rows[*next].index == index ? *next : SIZE_MAX;
}
