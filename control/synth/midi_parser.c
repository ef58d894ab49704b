#include "control/synth/midi_parser.h"

#include <string.h>

size_t midi_message_size(uint8_t status)
{
    if (status < MIDI_SYSEX)
        return status >= MIDI_PROGRAM && status < MIDI_BEND ? 2 : 3;
    if (status == 0xF2) /* song position */
        return 3;
    return status == 0xF1 || status == 0xF3 ? 2 : 1;
}

bool midi_is_reset(const uint8_t *data, size_t size)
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
        parser->size = byte <= MIDI_SYSEX; /* the data of system common messages is skipped */
        return 0;
    }
    if (size == 0 || size == MAX_SYSEX_BYTES) {
        parser->size = 0;
        return 0;
    }
    parser->bytes[parser->size++] = byte;
    if (in_sysex || parser->size < midi_message_size(parser->bytes[0]))
        return 0;
    parser->size = 1; /* the status stays, as running status */
    return size + 1;
}
