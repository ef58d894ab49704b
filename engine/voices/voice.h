/*
 * One sounding note. Audio thread.
 *
 * A voice has one phase per unison copy, kept with its whole cycles. A partial's phase is its ratio
 * times that, so whole-number harmonics cannot drift apart, and a silent partial needs no upkeep.
 *
 * Pitch and levels are worked out at knots, and are linear in the span between two knots. There is
 * a knot at every control step, about every 3 ms. Control steps count from frame 0, so they do not
 * depend on the period. The start of a note, its release, and the ends of its attack and of its
 * sound get knots of their own, and so do the corners that a source foresees.
 *
 * The partials come from a source (source.h). While their ratios glide between knots, each row
 * keeps a phase of its own instead. Those of tracks always do, and others while a value moves them.
 */
#pragma once

#include "engine/mix/governor.h"
#include "engine/mix/mixer.h"
#include "engine/shared/beat_line.h"
#include "engine/shared/ramp.h"
#include "engine/voices/modulators.h"
#include "engine/voices/source.h"

enum {
    SOLO_GROUPS = 3
};

/* A voice's part of the RAM: an array per field, a row per partial. */
struct voice_rows {
    uint64_t *offset;             /* the phase offset in turns, per copy; a gliding row's phase */
    uint64_t *ratio;              /* of a locked row: 32 whole and 32 fraction bits */
    uint32_t *rank;               /* for the governor */
    float *octaves;               /* log2 of the ratio */
    float *gain;                  /* the part of the level that depends on neither time nor pitch */
    float *decay_speed;           /* how many times faster it decays and releases than the patch */
    float *attack_scale;          /* how many times longer its attack is than the patch's */
    float *attack_level;          /* rises from 0 to 1 during the attack */
    float *decay_level;           /* falls from 1 to 0 during the decay */
    float *from, *to;             /* the level at the last knot and at the next */
    float *ratio_from, *ratio_to; /* the ratio there; only gliding rows keep the first */
};

/* What the voices that one thread renders have in common. */
struct voice_context {
    const struct phase_design *design;
    struct mixer *mixer;
    struct track_scratch *scratch;
    const struct beat_line *clock;
    const float *zeros, *minus_ones; /* columns as long as any voice */
    uint32_t floor;                  /* the lowest rank that sounds */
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
    uint128 step;                /* the note's pitch; this and the next two are in turns */
    uint128 pitch[3];            /* the phase step at the last control step and the next two */
    uint128 phase[MAX_UNISON];   /* at `now` */
    uint64_t detune[MAX_UNISON]; /* each copy's ratio at the next knot, with 32 fraction bits */
    uint64_t last_detune[MAX_UNISON]; /* the same at the last knot */
    struct ramp glide, bend;          /* octaves from `step`, on their way to 0 */
    uint64_t control_step;            /* the frame of the last control step at or before `now` */
    uint32_t control_step_frames;     /* a power of two */
    uint32_t usual_step_frames;       /* the same, unless the source needs a shorter step */

    const struct source *source;
    union source_state state;
    struct source_memory memory;
    struct partials partials;
    struct voice_rows rows;
    bool glides; /* in the present span the rows have phases of their own, and are not locked */
    uint32_t copies;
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

    uint64_t ramps_end;
    float values[VOICE_PARAMETERS]; /* at the next knot */
    enum staleness stale;           /* how much of the spectrum the next knot must work out again */
    bool times_are_stale, unison_is_stale;
    bool follows_clock; /* its knots read the context's clock */
    float morph;        /* the next knot's, once the source has been read for it */
    float filter_attack_level, filter_decay_level; /* the filter's envelope */
    double vibrato, tremolo;                       /* phases, in cycles */
    const struct mod_table *mod_table;
    struct modulators modulators;
    struct ramp blend; /* from 1 to 0 after a change of the table */
    struct placement
        place[2][MAX_UNISON]; /* at both knots, per group of rows, within the destination */
    struct voice_routing routing;

    /* Only commands change these, so a head start need not copy them. They must come last. */
    struct ramp ramps[VOICE_PARAMETERS];
    float changed[VOICE_PARAMETERS]; /* by `blend`: the old table's values less the new one's */
};

REALTIME void voice_start(struct voice *voice, uint64_t frame, const struct note_start *note,
                          const struct voice_context *context);

/* These changes are heard from the next knot. They are immediate if the voice starts on `frame`. */
REALTIME void voice_change(struct voice *voice, uint64_t frame, struct note_change change,
                           uint64_t frames);
REALTIME void voice_retune(struct voice *voice, uint64_t frame, uint128 step, struct ramp *offset,
                           uint64_t frames);
REALTIME void voice_reroute(struct voice *voice, uint64_t frame, const struct mod_table *table,
                            uint64_t frames, const struct voice_context *context);

/* Gives a voice that has just started the free LFOs of one that has been rendered up to there. */
REALTIME void voice_accompany(struct voice *voice, const struct voice *companion);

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

/* Sets a row's phase offset in every copy, plus a random part drawn from `number` and the seed. */
REALTIME void voice_set_phase(struct voice *voice, uint32_t row, uint32_t number, double cycles);

/* Returns how many seconds of its release the voice has been through at `frame`. */
static inline float voice_release_progress(const struct voice *voice, uint64_t frame, uint32_t rate)
{
    return voice->is_damped ? (float)ramp_value(&voice->damper, frame)
                            : (float)(frame - MIN(frame, voice->released)) / (float)rate;
}

/* Whether attacks go on: the note is held, or the pedal has taken its release back. */
static inline bool voice_is_rising(const struct voice *voice)
{
    return voice->released == NEVER || (voice->is_damped && voice->damper.target == 0);
}

/* Returns the phase in turns that a copy of a locked row has, apart from its offset. */
static inline uint64_t locked_turns(const struct voice *voice, size_t copy, uint64_t ratio)
{
    return (uint64_t)(voice->phase[copy] * ratio >> 32);
}

static inline uint64_t locked_ratio(float ratio)
{
    return (uint64_t)(int64_t)(ratio * 0x1p32F);
}

static inline bool voice_has_sounded(const struct voice *voice)
{
    return voice->now > voice->start;
}

/*
 * Rows are panned in groups. With unison each copy is a group. Without it, the rows go to the
 * centre, the left and the right in turn.
 */
static inline uint32_t group_count(const struct voice *voice)
{
    return voice->copies > 1 ? voice->copies : SOLO_GROUPS;
}

static inline double step_cycles(uint128 step)
{
    return (double)(uint64_t)(step >> 64) + (double)(uint64_t)step * 0x1p-64;
}
