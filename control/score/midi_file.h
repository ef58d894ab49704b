/* The events of a Standard MIDI File, as the MIDI score reader works on them. Offline only. */
#pragma once

#include "control/base/text.h"
#include "control/synth/midi_message.h"

enum {
    MIDI_META = 0xFF,
    DEFAULT_TEMPO = 500000, /* microseconds a beat */
};

struct midi_event {
    uint64_t tick;
    uint32_t order;  /* among the events of its tick */
    uint32_t offset; /* of its data */
    uint32_t size;   /* of its data */
    int32_t tempo;   /* for MIDI_META: the new tempo, or -1 for a mere mark of time */
    uint16_t track;
    uint8_t status;
    uint8_t kind; /* an enum midi_kind */
    uint8_t port;
    uint8_t bar_notes, note_log2; /* for MIDI_META: a time signature; 0 notes if it is none */
    uint8_t hold; /* for a note-off, the velocity of a note that goes on on its key; otherwise 0 */
};

struct midi_file {
    const uint8_t *data;
    uint32_t division;
    struct midi_event *events;
    size_t count, capacity;
    size_t at;        /* after a failure, the byte at which it happened */
    const char *flaw; /* the first flaw that was passed over, or NULL */
    size_t flaw_at, flaws;
};

/* Reads the file whose header starts at `start`. The caller frees `events`, even after a failure.
 */
bool midi_file_read(struct midi_file *file, const uint8_t *data, size_t start, size_t size,
                    struct error *error);

void midi_file_note_flaw(struct midi_file *file, size_t at, const char *flaw);

/* Numbers the ports from 0, merges the tracks into the order of playing, and pairs the notes. */
void midi_file_arrange(struct midi_file *file);
