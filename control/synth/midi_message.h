/*
 * What kind of message some MIDI bytes are. The receiver acts on this kind, and the rule of
 * waiting, the reader of MIDI files and partialctl go by it too. Any thread.
 */
#pragma once

#include "control/synth/midi_parser.h"

enum controller {
    CC_BANK = 0,
    CC_WHEEL = 1,
    CC_BREATH = 2,
    CC_GLIDE_TIME = 5,
    CC_DATA = 6,
    CC_VOLUME = 7,
    CC_PAN = 10,
    CC_EXPRESSION = 11,
    CC_SUSTAIN = 64,
    CC_GLIDE = 65,
    CC_SOSTENUTO = 66,
    CC_SOFT = 67,
    CC_TIMBRE = 74,
    CC_GLIDE_CONTROL = 84,
    CC_VELOCITY_PREFIX = 88,
    CC_REVERB = 91,
    CC_CHORUS = 93,
    CC_INCREMENT = 96,
    CC_DECREMENT,
    CC_NRPN_FINE,
    CC_NRPN,
    CC_RPN_FINE,
    CC_RPN,
    CC_SOUND_OFF = 120,
    CC_RESET,
    CC_LOCAL,
    CC_NOTES_OFF, /* the controllers above it imply it */
    CC_MONO = 126,
    CC_POLY,
};

/* The makers, and the two universal ids, with which a system-exclusive message starts. */
enum {
    ROLAND = 0x41,
    YAMAHA = 0x43,
    UNIVERSAL = 0x7E,
    UNIVERSAL_REALTIME = 0x7F,
};

/* The kinds are in order of how much they reach. */
enum midi_kind {
    MIDI_IS_IGNORED,
    MIDI_IS_TICK, /* from here on they reach only the clock */
    MIDI_IS_START,
    MIDI_IS_CONTINUE,
    MIDI_IS_STOP,
    MIDI_IS_POSITION,
    MIDI_IS_PRESS, /* from here on they reach the notes of one channel */
    MIDI_IS_LIFT,
    MIDI_IS_KEY_PRESSURE,
    MIDI_IS_CONTROLLER, /* from here on they also reach the channel's own values */
    MIDI_IS_PEDAL_DOWN, /* the sustain or the sostenuto pedal */
    MIDI_IS_PEDAL_UP,
    MIDI_IS_SOUND_OFF,
    MIDI_IS_CONTROLLER_RESET,
    MIDI_IS_NOTES_OFF,
    MIDI_IS_PROGRAM,
    MIDI_IS_PRESSURE,
    MIDI_IS_BEND,
    MIDI_IS_KEY_TUNING,    /* this one reaches the tuning, and no channel */
    MIDI_IS_OCTAVE_TUNING, /* from here on they may reach the tuning and every channel of a port */
    MIDI_IS_DEVICE_CONTROL,
    MIDI_IS_GS_DATA,
    MIDI_IS_XG_DATA,
    MIDI_IS_GENERAL_OFF,
    MIDI_IS_GENERAL_RESET, /* that of GM, GM2, GS or XG */
    MIDI_IS_SYSTEM_RESET,
};

struct midi_message {
    enum midi_kind kind;
    uint8_t status;
    const uint8_t *data; /* what follows the status */
    size_t size;         /* of the data */
};

static inline uint32_t midi_channel_of(struct midi_message message)
{
    return message.status & 0x0FU;
}

static inline bool midi_is_for_clock(enum midi_kind kind)
{
    return kind >= MIDI_IS_TICK && kind <= MIDI_IS_POSITION;
}

/* Returns the kind of a whole message. */
enum midi_kind midi_classify(uint8_t status, const uint8_t *data, size_t size);

/*
 * Takes the next byte of a stream, and returns the message that it completes. That lasts until the
 * next byte. Its kind is MIDI_IS_IGNORED if there is none.
 */
struct midi_message midi_read(struct midi_parser *parser, uint8_t byte);
