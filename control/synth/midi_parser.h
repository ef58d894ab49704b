/* Turns a stream of MIDI bytes into messages: running status, real-time bytes and all. */
#pragma once

#include "engine/shared/common.h"

enum midi_status {
    MIDI_NOTE_OFF = 0x80,
    MIDI_NOTE_ON = 0x90,
    MIDI_KEY_PRESSURE = 0xA0,
    MIDI_CONTROL = 0xB0,
    MIDI_PROGRAM = 0xC0,
    MIDI_PRESSURE = 0xD0,
    MIDI_BEND = 0xE0,
    MIDI_SYSEX = 0xF0,
    MIDI_SYSEX_END = 0xF7,
    MIDI_REALTIME = 0xF8,
    MIDI_RESET = 0xFF,
};

enum {
    MAX_SYSEX_BYTES = 1024 /* a longer one is no tuning message, and is skipped */
};

/* Zeroed, it is ready. */
struct midi_parser {
    uint8_t bytes[MAX_SYSEX_BYTES]; /* the status first */
    size_t size;                    /* 0 while data bytes mean nothing */
};

/* The length of a message with this status, the status included; for any but system exclusive. */
size_t midi_message_size(uint8_t status);

/* The size of the message in `bytes` that this byte completes, or 0. Real-time bytes give 0. */
size_t midi_parse(struct midi_parser *parser, uint8_t byte);
