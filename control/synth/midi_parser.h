/*
 * Turns a stream of MIDI bytes into channel messages, system-exclusive messages and song positions.
 * It follows running status, and skips real-time bytes and other system messages. Any thread may
 * use a parser of its own.
 */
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
    MIDI_POSITION = 0xF2,
    MIDI_SYSEX_END = 0xF7,
    MIDI_REALTIME = 0xF8, /* the first of the real-time bytes */
    MIDI_TICK = 0xF8,
    MIDI_START = 0xFA,
    MIDI_CONTINUE = 0xFB,
    MIDI_STOP = 0xFC,
    MIDI_SENSING = 0xFE,
    MIDI_RESET = 0xFF,
};

enum {
    MAX_SYSEX_BYTES = 1024, /* enough for any tuning message; a longer message is skipped */
    MIDI_PORTS = 16,        /* that a file may use, each with channels of its own */
};

/* A parser that is all zeros is ready for use. */
struct midi_parser {
    uint8_t bytes[MAX_SYSEX_BYTES]; /* the message so far, beginning with its status */
    size_t size;                    /* 0 while there is no status, and data bytes are dropped */
};

/* Returns a message's length, including its status. The status must not be MIDI_SYSEX. */
size_t midi_message_size(uint8_t status);

/*
 * Takes the next byte. If it completes a message, returns the size of that message, which is in
 * `parser->bytes` until the next call; otherwise returns 0. MIDI_SYSEX_END is not included.
 */
size_t midi_parse(struct midi_parser *parser, uint8_t byte);
