#include "control/hosts/daemon/command_line_wins.h"

#include <string.h>

#include "control/base/log.h"
#include "control/state/state.h"

static void take_patch(struct snapshot *state, const struct synth *synth)
{
    for (size_t c = 0; c < CHANNELS; c++) {
        asset_release(state->channels[c].patch);
        state->channels[c].patch = patch_copy(synth->ensemble.channels[c].patch);
    }
}

static void take_gain(struct snapshot *state, const struct synth *synth)
{
    state->gain = synth->gain;
}

static void take_smoothing(struct snapshot *state, const struct synth *synth)
{
    state->smoothing = synth->rows.smoothing;
}

static void take_tuning(struct snapshot *state, const struct synth *synth)
{
    state->tuning = synth->ensemble.tuning;
}

/* A channel that joins or leaves a zone gets the bend range that goes with that. */
static void take_zones(struct snapshot *state, const struct synth *synth)
{
    for (size_t c = 0; c < CHANNELS; c++) {
        if (state->channels[c].manager != synth->ensemble.channels[c].manager)
            state->channels[c].bend_range = synth->ensemble.channels[c].bend_range;
        state->channels[c].manager = synth->ensemble.channels[c].manager;
    }
}

static void take_bend_range(struct snapshot *state, const struct synth *synth)
{
    for (size_t c = 0; c < CHANNELS; c++)
        if (state->channels[c].manager == c)
            state->channels[c].bend_range = synth->ensemble.default_bend_range;
}

static void take_channel_outputs(struct snapshot *state, const struct synth *synth)
{
    for (size_t c = 0; c < CHANNELS; c++)
        state->channels[c].output = synth->ensemble.channels[c].output;
}

static void take_slot_outputs(struct snapshot *state, const struct synth *synth)
{
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        state->players[slot].values.output = synth->players.slots[slot].values.output;
}

static void take_reverb(struct snapshot *state, const struct synth *synth)
{
    state->reverb = synth->reverb;
}

static void take_tempo(struct snapshot *state, const struct synth *synth)
{
    if (state->tempo > 0)
        state->tempo = synth->clock.tempo;
}

/* The settings that a state holds too. */
static const struct {
    const char *key;
    void (*take)(struct snapshot *state, const struct synth *synth);
} settings[] = {
    {"voices.patch", take_patch},          {"output.gain", take_gain},
    {"bank.smoothing", take_smoothing},    {"tuning.scale", take_tuning},
    {"tuning.map", take_tuning},           {"midi.mpe", take_zones},
    {"midi.bend_range", take_bend_range},  {"voices.outputs", take_channel_outputs},
    {"tracks.outputs", take_slot_outputs}, {"reverb.time", take_reverb},
    {"reverb.damping", take_reverb},       {"reverb.size", take_reverb},
    {"reverb.bank", take_reverb},          {"reverb.output", take_reverb},
    {"clock.tempo", take_tempo},
};

bool command_line_wins(struct snapshot *state, const struct synth *synth,
                       const struct origin *origin)
{
    bool has_changed = false;

    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        struct buffer before = {0}, after = {0};

        if (!origin->is_on_command_line(origin->context, settings[i].key))
            continue;
        state_format(state, &before);
        settings[i].take(state, synth);
        state_format(state, &after);
        if (before.size != after.size || memcmp(before.data, after.data, after.size) != 0) {
            log_line(LOG_WARNING, "%s on the command line replaces what the saved state has",
                     settings[i].key);
            has_changed = true;
        }
        buffer_free(&before);
        buffer_free(&after);
    }
    return has_changed;
}
