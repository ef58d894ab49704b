/*
 * Where a voice gets its partials. Audio thread.
 *
 * A source is a table of functions and a struct of state. It says what partials there are, and the
 * voice does the rest in the same way for every source: the spectral stages, envelopes, filters,
 * the band limit and the output. A new source is one file, a member of `union source_state` and a
 * case in source_of().
 */
#pragma once

#include "engine/shared/note.h"
#include "engine/voices/track_row_map.h"

struct voice;
struct knot;

/* What a source tells the voice about its partials. Each array has an entry for each row. */
struct partials {
    uint32_t count;
    uint32_t yielded;       /* how many more would sound if there were rows for them */
    const float *ratio;     /* before the morph; the comb and the odd and even balance go by it */
    const float *number;    /* the nearest whole number chooses the drawbar */
    uint32_t drawbar_reach; /* no row from this one on belongs to a drawbar */

    /* These are as in a partial table. Where a source sets none, the patch's values apply. */
    const float *delay, *attack, *decay, *sustain, *release, *noise;

    uint32_t least_steps_a_second; /* the control step is shortened until it comes this often */
    bool has_rumble;               /* there is noise below the pitch, which a tilt must not raise */
    bool morph_moves_ratios;       /* otherwise a morph changes only the amplitudes */
    bool come_and_go;              /* a row passes from one partial to another during the note */

    /*
     * If the source's own ratios glide, each runs straight from knot to knot, with its correction
     * added. Otherwise there is no correction, and `read` makes no ratio stale by itself.
     */
    bool glide;
    const float *ratio_correction;

    /* The pans at both knots, or NULL. When the voice ends a span early, it moves `pan_to` back. */
    const float *pan_from;
    float *pan_to;

    /* Unless these are NULL, each row sounds twice, with a gain and a phase lead for each side. */
    const float *const *side_gain;
    const uint64_t *const *side_lead;
};

/* How much of the spectrum must be worked out again at a knot. Each includes the one before. */
enum staleness {
    STALE_NOTHING,
    STALE_GAINS,
    STALE_RATIOS,
};

/* A voice calls `read`, `weigh` and `finish` in that order for each knot. */
struct source {
    /* Sets up the state and the voice's `partials`, and gives those their phases. */
    REALTIME void (*start)(struct voice *voice, const struct note_start *note);

    /*
     * Moves on to the knot, and returns what is stale there, which is at least `stale`. It writes
     * stale amplitudes to `rows.gain` and stale ratios to `rows.ratio_to`, with the morph applied.
     */
    REALTIME enum staleness (*read)(struct voice *voice, const struct knot *knot,
                                    enum staleness stale);

    /* The rest may be NULL. This one multiplies `rows.to` by the source's own envelopes. */
    REALTIME void (*weigh)(const struct voice *voice, const struct knot *knot);

    /* Adds the source's own noise to the final levels, and sets phases for the final ratios. */
    REALTIME void (*finish)(struct voice *voice, const struct knot *knot);

    /* Returns the octaves by which the source bends the whole note at an age in seconds. */
    REALTIME double (*bend)(const struct voice *voice, double age);

    /* Returns a frame after `now` on which its levels will turn a corner, or NEVER. */
    REALTIME uint64_t (*corner)(const struct voice *voice);

    /* Moves the playhead on `frame`. The rows take `frames` to catch up with it. */
    REALTIME void (*seek)(struct voice *voice, uint64_t frame, const struct note_seek *seek,
                          uint64_t frames, uint32_t rate);
};

struct shape_state {
    const struct partial_table *table;
};

struct wavetable_state {
    const struct partial_table *table;
    float frame; /* where the amplitudes were last read; the wavetable lies from 0 to 1 */
    float speed; /* how far that moved in each sample of the last span */
};

struct contour_state {
    const struct partial_table *table;
    float *levels[2]; /* working memory for the two ends of the morph */
};

struct track_state {
    const struct track_set *set;
    struct track_row_map row_map;
    struct note_seek sent;               /* the playhead that the control thread knows of */
    struct note_seek seek;               /* the same, until `is_driven` */
    bool is_driven;                      /* routes have moved the speed or the loop */
    float speed_offset, position_offset; /* what routes added at the last knot */
    double laps;                         /* the loop's laps at the next knot; NaN after a seek */
    uint64_t blend_end; /* the rows take until this frame to catch up with a jump */

    /* These describe the present span. */
    double position, travel; /* in the set's seconds: where it ends, and how far it moves */
    bool is_smooth;          /* it goes on from the last one, with no jump in time or position */
    uint64_t knot;           /* the frame on which it was planned to end */
    float departure;         /* from 0, as recorded, to 1, clearly stretched or transposed */
    double lead;             /* the cycles by which the fundamental is ahead of its stored phase */
    float spacing; /* of the partials in Hz, smoothed, for the formants; 0 until it is known */
};

/* Only the voice's source looks into this. A head start copies it by value. */
union source_state {
    struct shape_state shape;
    struct wavetable_state wavetable;
    struct contour_state contours;
    struct track_state tracks;
};

enum {
    SOURCE_COLUMNS = 10 /* the most that any source needs */
};

/*
 * Columns of four bytes a row, which a source uses as it likes. A head start does not copy them, so
 * only a source whose partials come and go may keep anything in them from one knot to the next.
 */
struct source_memory {
    char *first;
    size_t stride; /* in bytes */
};

static inline void *source_column(struct source_memory memory, size_t index)
{
    return memory.first + index * memory.stride;
}

extern const struct source source_shape, source_wavetable, source_contours, source_tracks;

static inline const struct source *source_of(const struct note_start *note)
{
    if (note->tracks)
        return &source_tracks;
    if (note->spectrum->contours)
        return &source_contours;
    return note->spectrum->frames.count > 0 ? &source_wavetable : &source_shape;
}
