/*
 * The stages that work out a voice's rows for its next knot, in the order in which they run. Each
 * is a few plain loops over the rows, for the compiler to vectorise. Audio thread.
 */
#pragma once

#include "engine/voices/voice.h"

/* What is the same for all rows at the next knot, with the modulation applied. */
struct knot {
    const struct voice_context *context;
    uint32_t rate;
    float seconds;            /* since the envelopes were last worked out */
    float age, since_release; /* in seconds */
    uint32_t step;            /* the number of the control step that it lies in */
    float across;             /* from 0 to 1: how far into that step it lies */
    float pitch_hz, gain;
    float cutoff; /* in octaves above the pitch */
    float morph;  /* from 0 to 1 */
    float frame;  /* a place in a wavetable, whose ends are at 0 and 1 */
};

/* Takes the voice's values, pitch and modulators to the next knot. */
REALTIME struct knot voice_modulate(struct voice *voice, const struct voice_context *context);

/* Reads the source, and works out the rows' ratios, gains and times as far as they are stale. */
REALTIME void voice_shape_spectrum(struct voice *voice, const struct knot *knot);

/* The first of these fills `rows.to`, and the others change it. */
REALTIME void voice_apply_envelopes(const struct voice *voice, const struct knot *knot);
REALTIME void voice_apply_filters(const struct voice *voice, const struct knot *knot);
REALTIME void voice_finish_levels(struct voice *voice, const struct knot *knot);
