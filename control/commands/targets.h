/*
 * What a call addresses: its channel, slot or table, the tuning, the bank, a voice's id or a file.
 * Two calls can change places unless one changes a target that the other addresses. Control thread.
 */
#pragma once

#include "control/commands/command.h"
#include "control/synth/midi_receiver.h"

/* Voice ids and file names are hashed. Two that share a bit only wait for each other needlessly. */
enum target {
    TARGET_OF_CLOCK,
    TARGET_OF_BANK,  /* the rows, the smoothing time and the master gain */
    TARGET_OF_WAVES, /* which table each row plays */
    TARGET_OF_TUNING,
    TARGET_OF_CHANNEL,
    TARGET_OF_SLOT = TARGET_OF_CHANNEL + CHANNELS,
    TARGET_OF_TABLE = TARGET_OF_SLOT + TRACK_SLOTS,
    TARGET_OF_VOICE = TARGET_OF_TABLE + TABLE_SLOTS,
    TARGET_OF_ANY_FILE = TARGET_OF_VOICE + 256, /* any that a patch may name; all before is sound */
    TARGET_OF_FILE,
    TARGET_OF_LOADER = TARGET_OF_FILE + 512, /* the room for one more job */
    TARGET_COUNT,
    TARGET_WORDS = (TARGET_COUNT + 63) / 64,
};

/* A bit for each target that some calls read, and for each that they change. */
struct targets {
    uint64_t read[TARGET_WORDS], changed[TARGET_WORDS];
};

static inline void bit_set(uint64_t *bits, size_t index)
{
    bits[index / 64] |= UINT64_C(1) << index % 64;
}

static inline bool bit_is_set(const uint64_t *bits, size_t index)
{
    return bits[index / 64] >> index % 64 & 1;
}

enum file_use call_file_use(const struct call *call);

/* Whether the call replaces all of the sound, as /state/load does. */
bool call_replaces_sound(const struct call *call);

/* Returns the MIDI port that the call names, or 0. */
uint32_t call_port(const struct call *call);

/* Returns where the bytes start among the numbers of a call with EFFECT_PLAYS_MIDI. */
size_t call_first_midi_byte(const struct call *call);

/* Adds the call's targets. `parser` is where the stream of /midi stands, and is moved on. */
void targets_add_call(struct targets *targets, const struct call *call,
                      const struct midi_receiver *midi, struct midi_parser *parser);

/* Returns what the call's job keeps to itself. A save has its copy, so it keeps only its files. */
struct targets targets_of_job(const struct call *call, const struct midi_receiver *midi);

void targets_merge(struct targets *targets, const struct targets *more);
bool targets_conflict(const struct targets *a, const struct targets *b);
