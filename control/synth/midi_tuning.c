/*
 * The messages of the MIDI Tuning Standard. The ensemble has only one tuning, so device, bank and
 * program numbers are ignored. Sounding notes follow at once, even if the message is of the
 * non-real-time kind.
 */
#include "control/synth/midi_handlers.h"

enum {
    HEADER_BYTES = 4, /* a universal id, the device, 0x08, and a form from below */
    BULK_DUMP = 0x01,
    NOTE_CHANGE = 0x02,
    BANK_DUMP = 0x04,
    BANK_NOTE_CHANGE = 0x07,
    OCTAVE_FINE = 0x09,
    NAME_BYTES = 16,
};

/*
 * Tunes a key from three bytes: a key of equal temperament, and 14 bits of a semitone above it. The
 * bytes 7F 7F 7F mean no change.
 */
static void tune_key(struct tuning *tuning, size_t key, const uint8_t *pitch)
{
    if ((pitch[0] & pitch[1] & pitch[2]) != 0x7F)
        tuning->hz[key] = equal_tempered_hz(pitch[0] + (pitch[1] << 7 | pitch[2]) / 16384.0);
}

/*
 * Handles a single-note tuning change. `data` follows the header, and begins with `skip` bytes of
 * bank and program. Then come a count, and a key and its pitch for each change.
 */
static void change_notes(struct tuning *tuning, const uint8_t *data, size_t size, size_t skip)
{
    if (size <= skip || size - skip - 1 < 4 * (size_t)data[skip])
        return;
    for (size_t i = 0; i < data[skip]; i++)
        tune_key(tuning, data[skip + 1 + 4 * i], &data[skip + 2 + 4 * i]);
}

/* Handles a bulk dump: `skip` bytes of bank, program and name, then a pitch for every key. */
static void take_dump(struct tuning *tuning, const uint8_t *data, size_t size, size_t skip)
{
    for (size_t key = 0; size >= skip + 3 * KEYS && key < KEYS; key++)
        tune_key(tuning, key, &data[skip + 3 * key]);
}

/*
 * Handles an octave tuning: three bytes with a bit for each channel, then twelve offsets of `width`
 * bytes. One byte gives cents, with 64 as none. Two bytes span -100 to 100 cents.
 */
static void tune_octave(struct channel *port, const uint8_t *data, size_t size, size_t width)
{
    if (size < 3 + 12 * width)
        return;

    const int channels = data[0] << 14 | data[1] << 7 | data[2];

    for (int c = 0; c < CHANNELS; c++) {
        for (size_t i = 0; (channels >> c & 1) && i < 12; i++) {
            const uint8_t *offset = &data[3 + i * width];

            port[c].octave_tuning[i] =
                width == 1 ? (offset[0] - 64) / 100.0 : (offset[0] << 7 | offset[1]) / 8192.0 - 1;
        }
    }
}

/* Remembers what each key had before MIDI tuned it, unless something else has tuned it since. */
static void note_changes(struct midi_receiver *receiver, const struct tuning *before)
{
    for (size_t key = 0; key < KEYS; key++) {
        if (before->hz[key] == receiver->ensemble->tuning.hz[key])
            continue;
        if (before->hz[key] != receiver->tuned.hz[key])
            receiver->untuned.hz[key] = before->hz[key];
        receiver->tuned.hz[key] = receiver->ensemble->tuning.hz[key];
    }
}

void midi_return_tuning(struct midi_receiver *receiver, const struct tuning *earlier)
{
    const struct tuning before = receiver->ensemble->tuning;

    for (size_t key = 0; key < KEYS; key++)
        if (before.hz[key] == receiver->tuned.hz[key])
            receiver->ensemble->tuning.hz[key] = earlier->hz[key];
    note_changes(receiver, &before);
}

void midi_take_tuning(struct midi_receiver *receiver, uint32_t first, struct midi_message message)
{
    struct ensemble *ensemble = receiver->ensemble;
    const struct tuning before = ensemble->tuning;
    const uint8_t form = message.data[HEADER_BYTES - 1];
    const uint8_t *data = message.data + HEADER_BYTES;
    const size_t size = message.size - HEADER_BYTES;

    if (message.kind == MIDI_IS_OCTAVE_TUNING)
        tune_octave(&ensemble->channels[first], data, size, form == OCTAVE_FINE ? 2 : 1);
    else if (form == NOTE_CHANGE || form == BANK_NOTE_CHANGE)
        change_notes(&ensemble->tuning, data, size, form == NOTE_CHANGE ? 1 : 2);
    else if (form == BULK_DUMP || form == BANK_DUMP)
        take_dump(&ensemble->tuning, data, size, NAME_BYTES + (form == BULK_DUMP ? 1 : 2));
    note_changes(receiver, &before);
}
