#include "control/synth/midi_parser.h"

size_t midi_message_size(uint8_t status)
{
    if (status < MIDI_SYSEX)
        return status >= MIDI_PROGRAM && status < MIDI_BEND ? 2 : 3;
    if (status == MIDI_POSITION)
        return 3;
    return status == 0xF1 || status == 0xF3 ? 2 : 1;
}

size_t midi_parse(struct midi_parser *parser, uint8_t byte)
{
    const bool in_sysex = parser->size > 0 && parser->bytes[0] == MIDI_SYSEX;
    const size_t size = parser->size;

    if (byte >= MIDI_REALTIME)
        return 0;
    if (byte == MIDI_SYSEX_END) {
        parser->size = 0;
        return in_sysex ? size : 0;
    }
    if (byte >= MIDI_NOTE_OFF) {
        parser->bytes[0] = byte;
        parser->size = byte <= MIDI_SYSEX || byte == MIDI_POSITION; /* others' data is skipped */
        return 0;
    }
    if (size == 0 || size == MAX_SYSEX_BYTES) {
        parser->size = 0;
        return 0;
    }
    parser->bytes[parser->size++] = byte;
    if (in_sysex || parser->size < midi_message_size(parser->bytes[0]))
        return 0;
    parser->size = parser->bytes[0] < MIDI_SYSEX; /* a channel's status stays, as running status */
    return size + 1;
}
