/*
 * The keys of a state file that map straight to members of a struct. Only reader.c and
 * writer.c include this, on whichever thread calls them.
 */
#pragma once

#include "control/state/state.h"

#define STATE(member) offsetof(struct snapshot, member)
#define CHANNEL(member) offsetof(struct channel, member)
#define NOTE(member) offsetof(struct saved_note, member)

static const struct field state_fields[] = {
    {"gain", FIELD_NUMBER, STATE(gain), .low = -MAX_AMP, .high = MAX_AMP},
    {"smoothing", FIELD_NUMBER, STATE(smoothing), .high = MAX_SMOOTHING_SECONDS},
    TEMPO_FIELD("tempo", STATE(tempo)),
};

static const struct field channel_fields[] = {
    {"output", FIELD_NUMBER, CHANNEL(output), .low = ALL_OUTPUTS, .high = MAX_OUTPUTS - 1,
     .is_whole = true},
    {"bend", FIELD_NUMBER, CHANNEL(playing.bending.bend), .low = -1, .high = 1},
    {"bend_range", FIELD_NUMBER, CHANNEL(bend_range), .high = 129},
    {"pressure", FIELD_NUMBER, CHANNEL(playing.bending.pressure), .high = 1},
    {"coarse_tuning", FIELD_NUMBER, CHANNEL(coarse_tuning), .low = -64, .high = 64},
    {"fine_tuning", FIELD_NUMBER, CHANNEL(fine_tuning), .low = -1, .high = 1},
    {"own_glide_time", FIELD_SWITCH, .offset = CHANNEL(playing.glide_time_is_set)},
    {"glide_reset", FIELD_SWITCH, .offset = CHANNEL(playing.glide_is_reset)},
    {"blown", FIELD_SWITCH, .offset = CHANNEL(playing.is_blown)},
    {"general", FIELD_SWITCH, .offset = CHANNEL(is_general)},
    {"drums", FIELD_SWITCH, .offset = CHANNEL(is_drums)},
    {"mono", FIELD_SWITCH, .offset = CHANNEL(is_mono)},
    {"master_volume", FIELD_NUMBER, CHANNEL(master.volume), .high = 1},
    {"master_balance", FIELD_NUMBER, CHANNEL(master.balance), .low = -1, .high = 1},
    {"master_coarse_tuning", FIELD_NUMBER, CHANNEL(master.coarse_tuning), .low = -64, .high = 64},
    {"master_fine_tuning", FIELD_NUMBER, CHANNEL(master.fine_tuning), .low = -1, .high = 1},
};

static const struct field note_fields[] = {
    {"key", FIELD_NUMBER, NOTE(note.key), .high = KEYS - 1},
    {"velocity", FIELD_NUMBER, NOTE(note.velocity), .high = 1},
    {"part", FIELD_WHOLE, NOTE(note.part), .high = UINT32_MAX},
    {"part_fade", FIELD_NUMBER, NOTE(note.part_fade), .high = 1},
    {"pedalled", FIELD_SWITCH, .offset = NOTE(pedalled)},
    {"sostenuto", FIELD_SWITCH, .offset = NOTE(note.sostenuto)},
};

#define TABLE(fields) ((struct field_table){fields, COUNT_OF(fields)})
