#include "control/synth/midi_message.h"

#include <string.h>

enum {
    DEVICE_CONTROL = 0x04,
    TUNING = 0x08,
    OCTAVE_COARSE = 0x08,
    OCTAVE_FINE = 0x09,
    GENERAL_MIDI = 0x09,
    SYSTEM_OFF = 0x02,
    GS_MODEL = 0x42,
    GS_DATA_SET = 0x12,
    XG_MODEL = 0x4C,
    XG_PARAMETER_CHANGE = 0x10,
};

static bool is_general_reset(const uint8_t *data, size_t size)
{
    /* The second byte of each is a device number, which is ignored. */
    static const struct {
        uint8_t size, bytes[9];
    } resets[] = {
        {4, {0x7E, 0, 0x09, 0x01}},                         /* GM System On */
        {4, {0x7E, 0, 0x09, 0x03}},                         /* GM2 System On */
        {9, {0x41, 0, 0x42, 0x12, 0x40, 0, 0x7F, 0, 0x41}}, /* GS Reset */
        {9, {0x41, 0, 0x42, 0x12, 0, 0, 0x7F, 0, 0x01}},    /* GS System Mode Set, single module */
        {9, {0x41, 0, 0x42, 0x12, 0, 0, 0x7F, 1, 0x00}},    /* the same, double module */
        {7, {0x43, 0, 0x4C, 0, 0, 0x7E, 0}},                /* XG System On */
        {7, {0x43, 0, 0x4C, 0, 0, 0x7F, 0}},                /* XG All Parameter Reset */
    };

    for (size_t i = 0; i < COUNT_OF(resets); i++)
        if (size >= resets[i].size && data[0] == resets[i].bytes[0] &&
            memcmp(data + 2, resets[i].bytes + 2, resets[i].size - 2U) == 0)
            return true;
    return false;
}

static enum midi_kind classify_exclusive(const uint8_t *data, size_t size)
{
    if (size < 4)
        return MIDI_IS_IGNORED;

    const bool is_universal = data[0] == UNIVERSAL || data[0] == UNIVERSAL_REALTIME;

    if (is_general_reset(data, size))
        return MIDI_IS_GENERAL_RESET;
    if (is_universal && data[2] == GENERAL_MIDI && data[3] == SYSTEM_OFF)
        return MIDI_IS_GENERAL_OFF;
    if (is_universal && data[2] == TUNING)
        return data[3] == OCTAVE_COARSE || data[3] == OCTAVE_FINE ? MIDI_IS_OCTAVE_TUNING
                                                                  : MIDI_IS_KEY_TUNING;
    if (data[0] == UNIVERSAL_REALTIME && data[2] == DEVICE_CONTROL && size >= 6)
        return MIDI_IS_DEVICE_CONTROL;
    if (data[0] == ROLAND && data[2] == GS_MODEL && data[3] == GS_DATA_SET && size >= 9)
        return MIDI_IS_GS_DATA;
    if (data[0] == YAMAHA && (data[1] & 0xF0) == XG_PARAMETER_CHANGE && data[2] == XG_MODEL &&
        size >= 7)
        return MIDI_IS_XG_DATA;
    return MIDI_IS_IGNORED;
}

static enum midi_kind classify_control(uint8_t number, uint8_t value)
{
    if (number == CC_SUSTAIN || number == CC_SOSTENUTO)
        return value >= 64 ? MIDI_IS_PEDAL_DOWN : MIDI_IS_PEDAL_UP;
    if (number <= CC_SOUND_OFF)
        return number < CC_SOUND_OFF ? MIDI_IS_CONTROLLER : MIDI_IS_SOUND_OFF;
    if (number == CC_RESET)
        return MIDI_IS_CONTROLLER_RESET;
    return number == CC_LOCAL ? MIDI_IS_IGNORED : MIDI_IS_NOTES_OFF;
}

enum midi_kind midi_classify(uint8_t status, const uint8_t *data, size_t size)
{
    switch (status < MIDI_SYSEX ? status & 0xF0 : status) {
    case MIDI_NOTE_OFF:
    case MIDI_NOTE_ON:
        return status >= MIDI_NOTE_ON && data[1] > 0 ? MIDI_IS_PRESS : MIDI_IS_LIFT;
    case MIDI_KEY_PRESSURE:
        return MIDI_IS_KEY_PRESSURE;
    case MIDI_CONTROL:
        return classify_control(data[0], data[1]);
    case MIDI_PROGRAM:
        return MIDI_IS_PROGRAM;
    case MIDI_PRESSURE:
        return MIDI_IS_PRESSURE;
    case MIDI_BEND:
        return MIDI_IS_BEND;
    case MIDI_SYSEX:
        return classify_exclusive(data, size);
    case MIDI_POSITION:
        return MIDI_IS_POSITION;
    case MIDI_TICK:
        return MIDI_IS_TICK;
    case MIDI_START:
        return MIDI_IS_START;
    case MIDI_CONTINUE:
        return MIDI_IS_CONTINUE;
    case MIDI_STOP:
        return MIDI_IS_STOP;
    default:
        return status == MIDI_RESET ? MIDI_IS_SYSTEM_RESET : MIDI_IS_IGNORED;
    }
}

struct midi_message midi_read(struct midi_parser *parser, uint8_t byte)
{
    const size_t size = midi_parse(parser, byte);
    struct midi_message message = {MIDI_IS_IGNORED, size > 0 ? parser->bytes[0] : byte,
                                   parser->bytes + 1, size - (size > 0)};

    /* A real-time message is one byte, which may come in the middle of another message. */
    if (size > 0 || byte >= MIDI_REALTIME)
        message.kind = midi_classify(message.status, message.data, message.size);
    return message;
}
