/*
 * One sounding note. Audio thread.
 *
 * A voice has one phase per unison copy, kept with its whole cycles. A partial's phase is its ratio
 * times that, so whole-number harmonics cannot drift apart, and a silent partial needs no upkeep.
 *
 * Pitch and levels are worked out at knots, and are linear in the span between two knots. There is
 * a knot at every control step, about every 3 ms. Control steps count from frame 0, so they do not
 * depend on the period. The start of a note, its release, and the ends of its attack and of its
 * sound get knots of their own.
 *
 * A voice may take its partials from tracks instead of a partial table. Their ratios then change at
 * every knot, so each row keeps a phase of its own.
 */
#pragma once

#include "engine/mix/governor.h"
#include "engine/mix/mixer.h"
#include "engine/shared/note.h"
#include "engine/shared/ramp.h"
#include "engine/voices/track_row_map.h"

enum {
    SOLO_GROUPS = 3
};

/* A voice's part of the RAM: an array per field, a row per partial. */
struct voice_rows {
    uint64_t *offset;             /* the phase offset in turns, per copy; a track's whole phase */
    uint64_t *ratio;              /* 32 whole and 32 fraction bits */
    uint32_t *rank;               /* for the governor */
    float *octaves;               /* log2 of the ratio */
    float *gain;                  /* the part of the level that depends on neither time nor pitch */
    float *decay_speed;           /* how many times faster it decays and releases than the patch */
    float *attack_scale;          /* how many times longer its attack is than the patch's */
    float *attack_level;          /* rises from 0 to 1 during the attack */
    float *decay_level;           /* falls from 1 to 0 during the decay */
    float *from, *to;             /* the level at the last knot and at the next */
    float *ratio_from, *ratio_to; /* a track's ratio at those two knots */
};

/* What the voices that one thread renders have in common. */
struct voice_context {
    const struct phase_design *design;
    struct mixer *mixer;
    struct track_scratch *scratch;
    const struct partial_table *plain; /* a table with no envelopes of its own, for tracks */
    uint32_t floor;                    /* the lowest rank that sounds */
};

struct voice_tracks {
    struct track_row_map row_map; /* its set is NULL in a voice that plays a spectrum */
    struct note_seek seek;
    double laps;        /* the loop's laps at the next knot; NaN after a seek */
    uint64_t blend_end; /* the rows take until this frame to catch up with a jump */

    /* These describe the present span. */
    double position, travel; /* in the set's seconds: where it ends, and how far it moves */
    bool is_smooth;          /* it goes on from the last one, with no jump in time or position */
    uint64_t knot;           /* the frame on which it was planned to end */
    float departure;         /* from 0, as recorded, to 1, clearly stretched or transposed */
    double lead;             /* the cycles by which the fundamental is ahead of its stored phase */
    float spacing; /* of the partials in Hz, smoothed, for the formants; 0 until it is known */
};

/* The outputs that a voice pans across. */
struct destination {
    uint32_t first, count;
    bool is_own; /* VOICE_OUTPUT has chosen them, and so nothing goes to the reverb */
};

/* A change of destination is a crossfade, and the next one waits for its end. */
struct voice_routing {
    struct destination present, former;
    struct placement former_place[MAX_UNISON];
    float arrival[2]; /* the weight of the present destination at both knots */
    float send[2];
};

struct voice {
    uint128 step;                 /* the note's pitch; this and the next two are in turns */
    uint128 pitch[3];             /* the phase step at the last control step and the next two */
    uint128 phase[MAX_UNISON];    /* at `now` */
    uint64_t detune[MAX_UNISON];  /* each copy's ratio, with 32 fraction bits */
    struct ramp glide, bend;      /* octaves from `step`, on their way to 0 */
    uint64_t control_step;        /* the frame of the last control step at or before `now` */
    uint32_t control_step_frames; /* a power of two */
    uint32_t usual_step_frames;   /* the same, but for tracks whose noise needs a shorter step */

    const struct partial_table *spectrum;
    struct voice_tracks tracks;
    struct voice_rows rows;
    uint32_t partials, copies;
    uint32_t stride; /* the distance between two copies in `rows.offset` */
    uint64_t seed;
    double dispersion, scatter;
    uint32_t audible, shed; /* how many rows sound, and are shed, in the present span */
    uint32_t reach;         /* the partials from this one on are silent in that span */

    uint64_t start, released, end; /* frames; the last two are NEVER while the note is held */
    uint64_t struck; /* its age counts from here: `start`, unless it continues another */
    uint64_t now;    /* it has been rendered up to here, which may be past the block */
    uint64_t last_knot, next_knot;
    uint64_t worked_to; /* the frame that envelopes and oscillators have been taken to */
    float release_seconds;
    bool is_damped; /* `damper` has taken the place of the time since `released` */
    struct ramp damper;
    struct ramp fade; /* 1 unless the voice is being cut short */

    struct ramp ramps[VOICE_PARAMETERS];
    uint64_t ramps_end;
    float values[VOICE_PARAMETERS]; /* at the next knot */
    bool shape_is_stale;
    float morph, frame;                            /* those of the present shape */
    float filter_attack_level, filter_decay_level; /* the filter's envelope */
    double vibrato, tremolo, lfo;                  /* phases, in cycles */
    struct placement
        place[2][MAX_UNISON]; /* at both knots, per group of rows, within the destination */
    struct voice_routing routing;
};

REALTIME void voice_start(struct voice *voice, uint64_t frame, const struct note_start *note,
                          const struct voice_context *context);

/* These changes are heard from the next knot. They are immediate if the voice starts on `frame`. */
REALTIME void voice_change(struct voice *voice, uint64_t frame, struct note_change change,
                           uint64_t frames);
REALTIME void voice_retune(struct voice *voice, uint64_t frame, uint128 step, struct ramp *offset,
                           uint64_t frames);
REALTIME void voice_seek(struct voice *voice, uint64_t frame, const struct note_seek *seek,
                         uint64_t frames);

/* These act at the voice's `now`. */
REALTIME void voice_release(struct voice *voice, double seconds, uint64_t frames);
REALTIME void voice_damp(struct voice *voice, struct note_damping damping, uint64_t frames,
                         uint32_t rate);
REALTIME void voice_join(struct voice *voice, const struct voice *earlier, struct note_join join,
                         uint64_t frames, uint32_t rate);
REALTIME void voice_cut(struct voice *voice, uint64_t frames);

/*
 * Renders the voice up to `frame` or beyond, as far as it lasts. It goes a window at a time, to the
 * next knot or the next multiple of BLOCK_FRAMES, so a short period costs no more than a long one.
 */
REALTIME void voice_render(struct voice *voice, uint64_t frame,
                           const struct voice_context *context);

/* Brings `now` to exactly `frame`, in the mixer's block, and withdraws what was rendered past it.
 */
REALTIME void voice_reach(struct voice *voice, uint64_t frame, const struct voice_context *context);

/*
 * Gives the mixer a window within the present span. A window that is added starts at `now`, and one
 * that is withdrawn ends there. Either way, `now` and the phases move to its other end.
 */
REALTIME void voice_sound(struct voice *voice, struct window window, struct mixer *mixer);

/* Fills `rows.to` for the next knot, which is `seconds` after the frame `worked_to`. */
REALTIME void voice_work_out_levels(struct voice *voice, float seconds,
                                    const struct voice_context *context);

/*
 * A voice with tracks calls these before and after voice_work_out_levels(). The first moves the
 * tracks on to the next knot, and the second gives the new ones their phases.
 */
REALTIME void voice_follow_tracks(struct voice *voice, const struct voice_context *context);
REALTIME void voice_start_tracks(struct voice *voice, const struct voice_context *context);

/* Returns the frames in a control step for a voice that plays `set`, which may be NULL. */
REALTIME uint32_t voice_step_frames(const struct voice *voice, const struct track_set *set,
                                    uint32_t rate);

/* Gives tracks their own noise, unless they are plain: those get it with the patch's noise. */
REALTIME void voice_add_track_noise(const struct voice *voice, uint32_t rate);

/* Returns where measured tracks are read for a playhead's position, so that attacks stay short. */
REALTIME double measured_position(const struct track_set *set, double position, double speed);

/* Sets the `departure`, and drops the readings of detail unless it is 0. Returns how many remain.
 */
REALTIME uint32_t voice_treat_measured(struct voice *voice, struct reading *readings,
                                       uint32_t count, uint32_t rate);

/* Steers measured tracks to their stored phases in the present span, as far as those apply. */
REALTIME void voice_lock_phases(struct voice *voice, uint32_t rate);

/* For a measured note, these multiply `rows.to` by its contours, and turn its noise rows to noise.
 */
REALTIME void voice_apply_contours(const struct voice *voice, uint32_t rate);
REALTIME void voice_add_contour_noise(const struct voice *voice);

/* Returns how far a measured note's attack and vibrato bend it, `age` seconds after its start. */
REALTIME double voice_contour_octaves(const struct voice *voice, double age);

/* Sets a row's phase offset in every copy, plus a random part drawn from `number` and the seed. */
REALTIME void voice_set_phase(struct voice *voice, uint32_t row, uint32_t number, double cycles);

/* Returns how many seconds of its release the voice has been through at `frame`. */
static inline float voice_release_progress(const struct voice *voice, uint64_t frame, uint32_t rate)
{
    return voice->is_damped ? (float)ramp_value(&voice->damper, frame)
                            : (float)(frame - MIN(frame, voice->released)) / (float)rate;
}

static inline bool voice_has_tracks(const struct voice *voice)
{
    return voice->tracks.row_map.set != NULL;
}

/*
 * Rows are panned in groups. With unison each copy is a group. Without it, the rows go to the
 * centre, the left and the right in turn.
 */
static inline uint32_t group_count(const struct voice *voice)
{
    return voice->copies > 1 ? voice->copies : SOLO_GROUPS;
}

/* Returns a number from -0.5 to 0.5, by SplitMix64's finaliser. */
static inline double random_cycles(uint64_t seed, uint32_t index)
{
    uint64_t x = seed << 32 | index;

    x = (x ^ x >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    x = (x ^ x >> 27) * UINT64_C(0x94D049BB133111EB);
    return (double)(int64_t)(x ^ x >> 31) * 0x1p-64;
}

/* Sums the four bytes of a hash, which is close to a normal distribution with a variance of 1. */
static inline float random_level(uint32_t x)
{
    x = (x ^ x >> 16) * 0x7FEB352DU;
    x = (x ^ x >> 15) * 0x846CA68BU;
    x ^= x >> 16;
    x = (x & 0x00FF00FFU) + (x >> 8 & 0x00FF00FFU);
    return (float)((int32_t)((x & 0xFFFFU) + (x >> 16)) - 510) * (1 / 147.8F);
}

/* Returns a row's `number`th random level. */
static inline float random_row_level(uint32_t seed, uint32_t row, uint32_t number)
{
    return random_level(seed + row * 0x9E3779B9U + number * 0x85EBCA6BU);
}

/* Follows straight lines between a row's random levels, which lie 2^halvings control steps apart.
 */
static inline float random_line(uint32_t seed, uint32_t row, uint32_t step, float across,
                                int32_t halvings)
{
    const uint32_t own = step + row, number = own >> halvings;
    const float part =
        ((float)(int32_t)(own - (number << halvings)) + across) / (float)(int32_t)(1U << halvings);
    const float from = random_row_level(seed, row, number);

    return from + (random_row_level(seed, row, number + 1) - from) * part;
}

static inline double step_cycles(uint128 step)
{
    return (double)(uint64_t)(step >> 64) + (double)(uint64_t)step * 0x1p-64;
}

/* Returns the factor by which a voice transposes its tracks, in the middle of the present span. */
static inline double voice_transposition(const struct voice *voice, uint32_t rate)
{
    return (step_cycles(voice->pitch[0]) + step_cycles(voice->pitch[1])) / 2 * rate *
           voice->tracks.row_map.per_hz;
}
