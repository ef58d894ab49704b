/* The synthesizer: the control thread's record of all that is playing. Control thread only. */
#pragma once

#include "control/model/settings.h"
#include "control/synth/midi_receiver.h"
#include "control/synth/rows.h"
#include "control/synth/tables.h"
#include "control/synth/track_players.h"

/* Its parts point to each other, so it must not be moved or copied. */
struct synth {
    struct engine_link link;
    struct rows rows;
    struct tables tables;
    struct ensemble ensemble;
    struct players players;
    struct beat_clock clock;
    struct midi_receiver midi;
    double gain;
    struct reverb_values reverb;
};

/* `config` describes the engine that the synthesizer assumes until one is attached to its link. */
void synth_init(struct synth *synth, const struct settings *settings,
                const struct engine_config *config);
void synth_free(struct synth *synth);

/* Frees the files that only ended voices hold. The daemon calls it from time to time. */
void synth_drop_files(struct synth *synth);

/* Sends all that is playing to a new engine. Call it after link_attach(). */
void synth_resend(struct synth *synth);

/* The bank's send takes `seconds` to change. The integer model has no reverb, and is sent nothing.
 */
void synth_set_reverb(struct synth *synth, struct reverb_values values, double seconds);
void synth_clear_reverb(struct synth *synth);

/* Ramps the master gain to `gain` in `seconds`. */
void synth_set_gain(struct synth *synth, double gain, double seconds);
