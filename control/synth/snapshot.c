#include "control/synth/snapshot.h"

#include <stdlib.h>
#include <string.h>

#include "control/synth/keyboard.h"

struct state *state_create(const struct engine_config *config)
{
    struct state *state = allocate(1, sizeof *state);

    state->row_limit = config->rows;
    state->outputs = config->outputs;
    state->is_fixed = !config->kernel;
    state->notes = allocate(MAX_VOICES, sizeof *state->notes);
    state->gain = 1;
    state->smoothing = DECLICK_SECONDS;
    tuning_reset(&state->tuning);
    for (uint32_t c = 0; c < CHANNELS; c++)
        channel_init(&state->channels[c], c, 2);
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        field_set_defaults(player_table(), &state->players[slot].values);
    return state;
}

void state_free(void *data)
{
    struct state *state = data;
    const struct track_ref *known = (const void *)state->known.data;

    for (size_t i = 0; i < state->known.size / sizeof *known; i++)
        track_set_free(known[i].set);
    buffer_free(&state->known);
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        track_set_free(state->players[slot].tracks.set);
    for (size_t c = 0; c < CHANNELS; c++)
        patch_release(state->channels[c].patch);
    for (size_t i = 0; i < state->note_count; i++)
        patch_release(state->notes[i].patch);
    for (size_t slot = 0; slot < TABLE_SLOTS; slot++)
        free(state->tables[slot]);
    free(state->uploads_folder);
    free(state->notes);
    free(state->rows);
    free(state);
}

static void copy_channel(struct channel *to, const struct channel *from)
{
    patch_release(to->patch);
    *to = *from;
    to->patch = patch_copy(from->patch);
    to->key_count = 0;
    if (from->pedal_source != SOURCE_OSC)
        to->controllers[CC_SUSTAIN] = to->controllers[CC_SOSTENUTO] = 0;
    if (from->bend_source != SOURCE_OSC)
        to->bend = to->pressure = 0;
}

static void capture_notes(struct state *state, struct instrument *instrument)
{
    EACH_VOICE (slot, &instrument->voices) {
        const struct channel *manager = instrument_manager(instrument, slot->note.channel);
        const bool pedalled = slot->state == VOICE_PEDALLED;

        if (slot->state < VOICE_PEDALLED || slot->note.source != SOURCE_OSC ||
            (pedalled && manager->pedal_source != SOURCE_OSC) || state->note_count == MAX_VOICES)
            continue;
        state->notes[state->note_count++] = (struct saved_note){
            slot->note, pedalled, slot->patch == manager->patch ? NULL : patch_copy(slot->patch)};
    }
}

static void capture_player(struct saved_player *saved, const struct players *players, uint32_t slot)
{
    const struct track_source *source = track_set_source(players->slots[slot].tracks.set);

    track_ref_assign(&saved->tracks, &players->slots[slot].tracks);
    saved->values = players_values(players, slot);
    if (source)
        memcpy(saved->upload, source->digest, sizeof saved->upload);
}

struct state *state_capture(struct synth *synth)
{
    struct state *state = state_create(&synth->link.config);

    state->gain = synth->gain;
    state->smoothing = synth->rows.smoothing;
    state->row_count = synth->rows.used;
    state->rows = grow(NULL, &state->row_capacity, state->row_count, sizeof *state->rows);
    for (size_t row = 0; row < state->row_count; row++)
        state->rows[row] = row_values_at(&synth->rows.values[row], synth->link.seconds);
    for (size_t slot = 0; slot < TABLE_SLOTS; slot++)
        if (synth->tables.slots[slot])
            state->tables[slot] = table_copy(synth->tables.slots[slot]);
    state->tuning = synth->instrument.tuning;
    for (size_t c = 0; c < CHANNELS; c++)
        copy_channel(&state->channels[c], &synth->instrument.channels[c]);
    capture_notes(state, &synth->instrument);
    for (uint32_t slot = 0; slot < TRACK_SLOTS; slot++)
        capture_player(&state->players[slot], &synth->players, slot);
    return state;
}

static void restore_players(const struct state *state, struct players *players)
{
    for (uint32_t slot = 0; slot < TRACK_SLOTS; slot++) {
        struct player_values values = state->players[slot].values;

        values.playing &= state->players[slot].tracks.set != NULL;
        players_load(players, slot, &state->players[slot].tracks);
        players_change(players, slot, values);
    }
}

void state_restore(const struct state *state, struct synth *synth)
{
    struct instrument *instrument = &synth->instrument;

    synth->rows.smoothing = state->smoothing;
    synth_set_gain(synth, state->gain, state->smoothing);
    tables_replace(&synth->tables, &synth->link, state->tables, state->smoothing);
    rows_replace(&synth->rows, state->rows, (uint32_t)state->row_count);
    restore_players(state, &synth->players);
    keyboard_panic(instrument);
    instrument->tuning = state->tuning;
    for (size_t c = 0; c < CHANNELS; c++)
        copy_channel(&instrument->channels[c], &state->channels[c]);
    for (const struct saved_note *saved = state->notes; saved < state->notes + state->note_count;
         saved++) {
        struct patch *patch =
            saved->patch ? patch_copy(saved->patch)
                         : patch_share(instrument_manager(instrument, saved->note.channel)->patch);

        instrument_resume(instrument, saved->note, patch,
                          saved->pedalled ? VOICE_PEDALLED : VOICE_HELD);
        patch_release(patch);
    }
}
