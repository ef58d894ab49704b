/*
 * What the commands of batch.h carry for a voice: its partials, pitch and parameters. Any thread.
 */
#pragma once

#include "engine/shared/contours.h"
#include "engine/shared/phase.h"
#include "engine/shared/playhead.h"
#include "engine/shared/track_set.h"

enum {
    MAX_UNISON = 8,
    DRAWBARS = 16,
    LFOS = 4,
    MOD_ENVELOPES = 2,                 /* envelope2 and envelope3 */
    MODULATORS = LFOS + MOD_ENVELOPES, /* numbered in that order */
};

enum lfo_parameter {
    LFO_RATE,
    LFO_BEATS,
    LFO_PHASE,
    LFO_SMOOTH,
    LFO_FADE,
    LFO_DEPTH,
    LFO_PARAMETERS,
};

enum envelope_parameter {
    ENVELOPE_DELAY,
    ENVELOPE_ATTACK,
    ENVELOPE_DECAY,
    ENVELOPE_SUSTAIN,
    ENVELOPE_RELEASE,
    ENVELOPE_DEPTH,
    ENVELOPE_PARAMETERS,
};

/*
 * Each parameter is a float that ramps linearly to a new value, and that a route can move.
 * docs/patches.md explains them. The first three groups shape the spectrum: the rows' ratios, gains
 * or times are worked out again only while a parameter of that group moves.
 */
enum voice_parameter {
    VOICE_STRETCH,
    VOICE_RATIOS_END,

    VOICE_TILT = VOICE_RATIOS_END,
    VOICE_BALANCE,
    VOICE_COMB_DEPTH,
    VOICE_COMB_SPACING,
    VOICE_DRAWBAR,
    VOICE_GAINS_END = VOICE_DRAWBAR + DRAWBARS,

    VOICE_DAMPING = VOICE_GAINS_END,
    VOICE_BLOOM,
    VOICE_TIMES_END,

    VOICE_MORPH = VOICE_TIMES_END,
    VOICE_GAIN,
    VOICE_PAN,
    VOICE_SPREAD,
    VOICE_DETUNE,
    VOICE_ATTACK,
    VOICE_DECAY,
    VOICE_SUSTAIN,
    VOICE_LOWPASS, /* the weight of each filter type, so that a change of type is a crossfade */
    VOICE_HIGHPASS,
    VOICE_BANDPASS,
    VOICE_CUTOFF,
    VOICE_SLOPE,
    VOICE_RESONANCE,
    VOICE_TRACKING,
    VOICE_FILTER_AMOUNT,
    VOICE_FILTER_ATTACK,
    VOICE_FILTER_DECAY,
    VOICE_FILTER_SUSTAIN,
    VOICE_FILTER_RELEASE,
    VOICE_FORMANT_AMOUNT,
    VOICE_VOWEL,
    VOICE_FORMANT_SHIFT,
    VOICE_FORMANT_WIDTH,
    VOICE_VIBRATO_DEPTH,
    VOICE_VIBRATO_RATE,
    VOICE_VIBRATO_DELAY,
    VOICE_TREMOLO_DEPTH,
    VOICE_TREMOLO_RATE,
    VOICE_LFO_MORPH,
    VOICE_LFO_CUTOFF,
    VOICE_FRAME, /* this and the next two matter only to a table of partials that has frames */
    VOICE_LFO_FRAME,
    VOICE_FILTER_FRAME,
    VOICE_NOISE,
    VOICE_NOISE_TILT,
    VOICE_NOISE_BURST,
    VOICE_NOISE_DECAY,
    VOICE_KEEP_FORMANTS, /* this and the next matter only to tracks */
    VOICE_TRACK_FORMANT_SHIFT,
    VOICE_DYNAMIC, /* how hard a measured note that sustains is blown or bowed, as a velocity */
    VOICE_SEND,
    VOICE_OUTPUT, /* 0 for all outputs, or 1 more than the first of two; its ramp is ignored */

    /* Only routes move these. They are added to the pitch and the playhead that were sent. */
    VOICE_TRANSPOSE,
    VOICE_TRACK_POSITION,
    VOICE_TRACK_SPEED,
    VOICE_LOOP_START,
    VOICE_LOOP_END,

    VOICE_LFOS, /* each LFO's parameters in turn, and then each envelope's */
    VOICE_ENVELOPES = VOICE_LFOS + LFOS * LFO_PARAMETERS,
    VOICE_PARAMETERS = VOICE_ENVELOPES + MOD_ENVELOPES * ENVELOPE_PARAMETERS,
};

/* These give the voice's parameter for that of an LFO or an envelope, which count from 0. */
#define VOICE_OF_LFO(lfo, which) (VOICE_LFOS + (size_t)(lfo)*LFO_PARAMETERS + (which))
#define VOICE_OF_ENVELOPE(envelope, which)                                                         \
    (VOICE_ENVELOPES + (size_t)(envelope)*ENVELOPE_PARAMETERS + (which))

enum partial_column {
    PARTIAL_RATIO,
    PARTIAL_AMP,
    PARTIAL_PHASE,
    PARTIAL_DELAY,
    PARTIAL_ATTACK, /* this and the next three are negative where the patch's envelope applies */
    PARTIAL_DECAY,
    PARTIAL_SUSTAIN,
    PARTIAL_RELEASE,
    PARTIAL_NOISE,
    PARTIAL_TARGET_RATIO, /* at the far end of the morph */
    PARTIAL_TARGET_AMP,
    PARTIAL_NUMBER, /* its number in the patch, counted from 1, in rising order */
    PARTIAL_FRAMED, /* 1 if its harmonic in the frames is added to its amplitude, and otherwise 0 */
    PARTIAL_TARGET_FRAMED,
    PARTIAL_COLUMNS,
};

/* The amplitudes of a wavetable's harmonics, frame by frame. There are no frames, or at least 2. */
struct frame_spectra {
    const float *amps;
    uint32_t count, harmonics;
};

/* A patch's partials. They never change once sent, and the control thread keeps them alive. */
struct partial_table {
    uint32_t count;
    struct frame_spectra frames;
    const struct contours *contours; /* NULL unless it is a measured note */
    float columns[];
};

static inline const float *partial_table_column(const struct partial_table *spectrum,
                                                enum partial_column column)
{
    return spectrum->columns + (size_t)column * spectrum->count;
}

/* The playhead of a voice that plays tracks, as it is on `frame`. */
struct note_seek {
    uint64_t frame;
    struct playhead head;
};

struct mod_table;

struct note_start {
    const struct partial_table *spectrum; /* NULL if the voice plays tracks */
    const struct track_set *tracks;       /* otherwise NULL; the control thread keeps it alive */
    struct note_seek seek;
    double root_hz; /* the note's pitch at which the tracks sound as they were recorded */
    struct phase_step step;
    uint32_t partials;     /* how many partials to play, or how many rows the tracks may use */
    uint32_t copies;       /* for unison; `copies` times `partials` fits the voice's rows */
    uint64_t seed;         /* for the random phases and the noise */
    double dispersion;     /* how random the partials' phases are, from 0 to 1 */
    double scatter;        /* how far each further copy's phases stray from the first's */
    double glide_octaves;  /* how far from `step` the pitch starts */
    uint64_t glide_frames; /* how long it takes to reach `step` */
    const struct mod_table *mod_table; /* NULL if it has no routes, and its first LFO is plain */
    uint32_t companion; /* 1 more than a sounding voice whose free LFOs it joins, or 0 */
    float values[VOICE_PARAMETERS];
};

/* Ties a voice that starts on this frame to an earlier one on the same key. Unless it `continues`,
 * they have the same partials and unison copies. */
struct note_join {
    uint32_t earlier; /* the other voice */
    bool replaces;    /* it takes over in phase; otherwise it sounds a quarter of a cycle apart */
    bool realigns;  /* its unison copies start together again, instead of where they have got to */
    bool continues; /* it is the same note with other partials, and is not struck again */
    float level;    /* the other voice's gain, as a multiple of this one's */
};

/* Moves a voice through its release at another speed than that of time. */
struct note_damping {
    double release; /* the patch's release time */
    double seconds; /* the point in the release to go to */
    bool ends;      /* the voice ends there; otherwise it stays there */
};

struct note_change {
    enum voice_parameter parameter;
    float value;
};
