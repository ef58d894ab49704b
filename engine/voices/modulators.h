/*
 * A voice's LFOs and further envelopes, and the routes from them to its parameters. Audio thread.
 *
 * The state is held by value, so a copy can be taken further to see what is coming. Each modulator
 * knows the frame that it has reached, and one that no route uses is left where it is.
 */
#pragma once

#include "engine/voices/lfo.h"

struct voice;
struct voice_context;

struct mod_envelope {
    uint64_t frame; /* it has been taken up to here */
    float attack_level, decay_level;
};

struct modulators {
    struct lfo lfos[LFOS];
    struct mod_envelope envelopes[MOD_ENVELOPES];
    float levels[MODULATORS]; /* from -1 to 1 for an LFO, and from 0 to 1 for an envelope */
    uint64_t seed;
};

/* What a voice has if its note comes with no table: no routes, and the first LFO as a sine. */
extern const struct mod_table plain_mod_table;

REALTIME void modulators_start(struct modulators *modulators, uint64_t frame, uint64_t seed);

/* Takes the modulators that the voice's table uses to `frame`, and writes its routes' targets. */
REALTIME void modulators_run(struct modulators *modulators, float *values, uint64_t frame,
                             const struct voice *voice, const struct voice_context *context);
