/*
 * Gives the tracks that sound at a position a row each. Audio thread.
 *
 * A track keeps its row for as long as it sounds, wherever the position goes, so playing,
 * reversing and scrubbing are all the same thing. When there are more tracks than rows, the
 * quietest give way.
 */
#pragma once

#include "engine/shared/track_set.h"

#define NO_TRACK UINT32_MAX

/* Working memory, which all the voices of one thread use in turn. */
struct track_scratch {
    struct reading readings[MAX_TRACKS_AT_ONCE];
    uint32_t scores[MAX_TRACKS_AT_ONCE];
    uint32_t order[MAX_TRACKS_AT_ONCE];
    uint32_t born[MAX_TRACKS_AT_ONCE]; /* the rows that the last step gave to a new track */
    uint32_t born_count;
};

struct track_rows {
    uint32_t *track; /* NO_TRACK for a free row */
    uint32_t *order; /* the rows in use, in the order of their tracks */
    float *ratio, *amp, *noise;
    /* The track's true mean ratio over the last step, less the mean of a straight line. */
    float *ratio_correction;
    float *phase, *pan;           /* as read from a measured set */
    float *phase_from, *pan_from; /* the same, a step earlier */
};

struct track_row_map {
    struct track_rows rows;
    float per_hz;      /* turns a frequency into a ratio */
    uint32_t capacity; /* how many rows it may use */
    uint32_t held;     /* how many rows are in use */
    uint32_t reach;    /* all rows in use lie below this one */
    uint32_t yielded;  /* how many sounding tracks have no row */
    bool is_advancing;
};

/*
 * Moves every row a `fraction` of the way to what its track has among the first `count` readings of
 * the scratch, or to silence if it has none. A silent row is freed once it is also 0 in `levels`,
 * the levels at which the rows last sounded. `span` is how far the position has moved since the
 * last step.
 */
REALTIME void track_row_map_step(struct track_row_map *row_map, uint32_t count, double span,
                                 float fraction, const float *levels,
                                 struct track_scratch *scratch);
