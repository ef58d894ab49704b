#include "control/synth/snapshot.h"

#include <stdlib.h>
#include <string.h>

#include "control/synth/keyboard.h"

struct snapshot *snapshot_create(const struct engine_config *config)
{
    struct snapshot *snapshot = allocate(1, sizeof *snapshot);

    snapshot->row_limit = config->rows;
    snapshot->outputs = config->outputs;
    snapshot->is_fixed = !config->kernel;
    snapshot->notes = allocate(MAX_VOICES, sizeof *snapshot->notes);
    snapshot->gain = 1;
    snapshot->smoothing = DECLICK_SECONDS;
    field_set_defaults(reverb_table(), &snapshot->reverb);
    tuning_reset(&snapshot->tuning);
    for (uint32_t c = 0; c < CHANNELS; c++)
        channel_init(&snapshot->channels[c], c, 2);
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        field_set_defaults(player_table(), &snapshot->players[slot].values);
    return snapshot;
}

size_t snapshot_patch_count(const struct snapshot *snapshot)
{
    return CHANNELS + snapshot->note_count;
}

struct patch *snapshot_patch_at(const struct snapshot *snapshot, size_t index)
{
    return index < CHANNELS ? snapshot->channels[index].patch
                            : snapshot->notes[index - CHANNELS].patch;
}

void snapshot_free(void *data)
{
    struct snapshot *snapshot = data;

    buffer_free(&snapshot->folders);
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        asset_release(snapshot->players[slot].tracks.set);
    for (size_t i = 0; i < snapshot_patch_count(snapshot); i++)
        asset_release(snapshot_patch_at(snapshot, i));
    for (size_t slot = 0; slot < TABLE_SLOTS; slot++)
        free(snapshot->tables[slot]);
    free(snapshot->uploads_folder);
    free(snapshot->notes);
    free(snapshot->rows);
    free(snapshot);
}

static void capture_notes(struct snapshot *snapshot, struct ensemble *ensemble)
{
    EACH_VOICE (slot, &ensemble->voices) {
        const struct channel *manager = ensemble_manager(ensemble, slot->note.channel);
        const bool pedalled = slot->state == VOICE_PEDALLED;
        const enum controller pedal = slot->note.sostenuto ? CC_SOSTENUTO : CC_SUSTAIN;

        if (slot->state < VOICE_PEDALLED || slot->note.source != SOURCE_OSC ||
            slot->note.channel >= CHANNELS ||
            (pedalled && manager->playing.movers[pedal] != SOURCE_OSC) ||
            snapshot->note_count == MAX_VOICES)
            continue;
        snapshot->notes[snapshot->note_count++] = (struct saved_note){
            slot->note, pedalled, slot->patch == manager->patch ? NULL : patch_copy(slot->patch)};
    }
}

static void capture_player(struct saved_player *saved, const struct players *players, uint32_t slot)
{
    const struct track_source *source = track_set_source(players->slots[slot].tracks.set);

    file_ref_assign(&saved->tracks, &players->slots[slot].tracks);
    saved->values = players_values(players, slot);
    saved->values.playing |= players->slots[slot].was_to_play;
    if (source)
        memcpy(saved->upload, source->digest, sizeof saved->upload);
}

struct snapshot *snapshot_capture(struct synth *synth)
{
    struct snapshot *snapshot = snapshot_create(&synth->link.config);

    snapshot->gain = synth->gain;
    snapshot->tempo = synth->clock.tempo;
    snapshot->reverb = synth->reverb;
    snapshot->has_mix = true;
    snapshot->smoothing = synth->rows.smoothing;
    snapshot->row_count = synth->rows.used;
    snapshot->rows =
        grow(NULL, &snapshot->row_capacity, snapshot->row_count, sizeof *snapshot->rows);
    for (size_t row = 0; row < snapshot->row_count; row++)
        snapshot->rows[row] = row_values_at(&synth->rows.values[row], synth->link.seconds);
    for (size_t slot = 0; slot < TABLE_SLOTS; slot++)
        if (synth->tables.slots[slot])
            snapshot->tables[slot] = table_copy(synth->tables.slots[slot]);
    snapshot->tuning = synth->ensemble.tuning;
    for (size_t c = 0; c < CHANNELS; c++) {
        asset_release(snapshot->channels[c].patch);
        snapshot->channels[c] = synth->ensemble.channels[c];
        snapshot->channels[c].patch = patch_copy(snapshot->channels[c].patch);
        playing_let_go(&snapshot->channels[c].playing);
    }
    capture_notes(snapshot, &synth->ensemble);
    for (uint32_t slot = 0; slot < TRACK_SLOTS; slot++)
        capture_player(&snapshot->players[slot], &synth->players, slot);
    return snapshot;
}

static void restore_players(const struct snapshot *snapshot, struct players *players)
{
    for (uint32_t slot = 0; slot < TRACK_SLOTS; slot++) {
        struct player_values values = snapshot->players[slot].values;

        values.output = snapshot->has_mix ? values.output : players->slots[slot].values.output;
        values.playing &= snapshot->players[slot].tracks.set != NULL;
        players_load(players, slot, &snapshot->players[slot].tracks);
        players_change(players, slot, values);
        players->slots[slot].was_to_play =
            snapshot->players[slot].values.playing && !snapshot->players[slot].tracks.set;
    }
}

/* Restores a channel, but for what a hand is holding on a MIDI device. */
static void restore_channel(struct ensemble *ensemble, uint32_t index, const struct channel *saved,
                            bool has_output)
{
    struct channel *channel = &ensemble->channels[index];

    channel_return(channel, saved);
    ensemble_set_patch(ensemble, index, saved->patch);
    channel->output = has_output ? saved->output : channel->output;
    keyboard_forget_keys_from(channel, SOURCE_OSC, SOURCE_OSC);
}

/* Fits the notes of MIDI devices to the new channels. A pedal that OSC held down may be up now. */
static void carry_notes_over(struct ensemble *ensemble)
{
    EACH_VOICE (slot, &ensemble->voices) {
        struct channel *own = &ensemble->channels[slot->note.channel];
        const struct channel *manager = ensemble_manager(ensemble, slot->note.channel);

        slot->note.sostenuto &= channel_switch_is_on(manager, CC_SOSTENUTO);
        if (slot->state == VOICE_HELD && own != manager && slot->note.timbre >= 0)
            own->playing.controllers[CC_TIMBRE] =
                slot->note.timbre; /* a finger's position, in MPE */
        if (slot->state == VOICE_PEDALLED)
            dampers_settle(ensemble, slot);
    }
    ensemble_refresh_all(ensemble);
}

/* If not all can play, the first saved notes are left out, so that none steals a hand's voice. */
static void resume_notes(const struct snapshot *snapshot, struct ensemble *ensemble)
{
    size_t room = ensemble->voices.count / 2;

    EACH_VOICE (slot, &ensemble->voices)
        room -= slot->state >= VOICE_PEDALLED;
    for (size_t i = snapshot->note_count - MIN(snapshot->note_count, room);
         i < snapshot->note_count; i++) {
        const struct saved_note *saved = &snapshot->notes[i];
        struct patch *patch =
            saved->patch ? patch_copy(saved->patch)
                         : asset_retain(ensemble_manager(ensemble, saved->note.channel)->patch);

        ensemble_resume(ensemble, saved->note, patch,
                        saved->pedalled ? VOICE_PEDALLED : VOICE_HELD);
        asset_release(patch);
    }
    EACH_VOICE (slot, &ensemble->voices)
        if (slot->state == VOICE_PEDALLED &&
            ensemble_manager(ensemble, slot->note.channel)->playing.controllers[CC_SUSTAIN] > 0)
            dampers_settle(ensemble, slot);
}

void snapshot_restore(const struct snapshot *snapshot, struct synth *synth)
{
    struct ensemble *ensemble = &synth->ensemble;

    synth->rows.smoothing = snapshot->smoothing;
    synth_set_gain(synth, snapshot->gain, snapshot->smoothing);
    if (snapshot->has_mix)
        synth_set_reverb(synth, snapshot->reverb, CHANGE_SECONDS);
    if (snapshot->tempo > 0) /* a clock that follows another source keeps to that */
        beat_clock_set_tempo(&synth->clock, snapshot->tempo, &(struct error){0});
    tables_replace(&synth->tables, &synth->link, snapshot->tables, snapshot->smoothing);
    rows_replace(&synth->rows, snapshot->rows, (uint32_t)snapshot->row_count);
    restore_players(snapshot, &synth->players);
    EACH_VOICE (slot, &ensemble->voices)
        if (slot->note.source == SOURCE_OSC)
            voice_allocator_cut(&ensemble->voices, slot);
    ensemble->tuning = snapshot->tuning;
    for (uint32_t c = 0; c < CHANNELS; c++)
        restore_channel(ensemble, c, &snapshot->channels[c], snapshot->has_mix);
    carry_notes_over(ensemble);
    resume_notes(snapshot, ensemble);
}
