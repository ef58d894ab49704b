/* What the control thread says about a voice: its spectrum, its pitch and its parameters. */
#pragma once

#include "engine/shared/phase.h"
#include "engine/shared/playhead.h"
#include "engine/shared/track_set.h"

enum {
    MAX_UNISON = 8,
    DRAWBARS = 16,
};

/* Each is a float, and moves to a new value in a straight line. docs/patches.md explains them. */
enum voice_parameter {
    /* These shape the spectrum, which is worked out again only while one of them moves. */
    VOICE_MORPH,
    VOICE_TILT,
    VOICE_BALANCE,
    VOICE_STRETCH,
    VOICE_COMB_DEPTH,
    VOICE_COMB_SPACING,
    VOICE_DAMPING,
    VOICE_BLOOM,
    VOICE_DRAWBAR,
    VOICE_SHAPE_END = VOICE_DRAWBAR + DRAWBARS,

    VOICE_GAIN = VOICE_SHAPE_END,
    VOICE_PAN,
    VOICE_SPREAD,
    VOICE_DETUNE,
    VOICE_ATTACK,
    VOICE_DECAY,
    VOICE_SUSTAIN,
    VOICE_LOWPASS, /* the share of each type, so that a change of type is a crossfade */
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
    VOICE_LFO_RATE,
    VOICE_LFO_MORPH,
    VOICE_LFO_CUTOFF,
    VOICE_NOISE,
    VOICE_NOISE_TILT,
    VOICE_NOISE_BURST,
    VOICE_NOISE_DECAY,
    VOICE_PARAMETERS,
};

enum partial_column {
    PARTIAL_RATIO,
    PARTIAL_AMP,
    PARTIAL_PHASE,
    PARTIAL_DELAY,
    PARTIAL_ATTACK, /* these four are negative where the partial follows the patch's rule */
    PARTIAL_DECAY,
    PARTIAL_SUSTAIN,
    PARTIAL_RELEASE,
    PARTIAL_NOISE,
    PARTIAL_TARGET_RATIO, /* at the far end of the morph */
    PARTIAL_TARGET_AMP,
    PARTIAL_NUMBER, /* in the patch, from 1 and rising */
    PARTIAL_COLUMNS,
};

/* Never changed once a voice has it. The control thread keeps it alive. */
struct partial_table {
    uint32_t count;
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

struct note_start {
    const struct partial_table *spectrum; /* or else: */
    const struct track_set *tracks;       /* kept alive like a spectrum */
    struct note_seek seek;
    double root_hz; /* the note's pitch at which the tracks sound as they were recorded */
    struct phase_step step;
    uint32_t partials;     /* how many of the spectrum's to play, or rows for the tracks */
    uint32_t copies;       /* times `partials`, this fits the voice's rows */
    uint64_t seed;         /* for phases that are scattered */
    double dispersion;     /* how far the partials' are, 0 to 1 */
    double scatter;        /* and those of each further copy from the first */
    double glide_octaves;  /* the pitch starts this far from `step` ... */
    uint64_t glide_frames; /* ... and takes this long to get there */
    float values[VOICE_PARAMETERS];
};

struct note_change {
    enum voice_parameter parameter;
    float value;
};
