/*
 * System Reset and the system-exclusive messages: the universal ones, and the few of Roland's GS
 * and Yamaha's XG that set a volume or a tuning. Device numbers are ignored.
 */
#include "control/synth/midi_handlers.h"

enum {
    GS_RHYTHM_PART = 0x15
};

/* Maps a value whose centre is `centre` to the range -1 to 1. */
static double centred(int value, int centre)
{
    return (double)(value - centre) / (value < centre ? centre : centre - 1);
}

static void take_device_control(struct master_controls *master, uint8_t kind, int value)
{
    if (kind == 1)
        master->volume = value / (double)TOP_14_BITS;
    else if (kind == 2)
        master->balance = centred(value, CENTRE_14_BITS);
    else if (kind == 3)
        master->fine_tuning = value / (double)CENTRE_14_BITS - 1;
    else if (kind == 4)
        master->coarse_tuning = (value >> 7) - 64;
}

/*
 * GS and XG both write bytes to consecutive addresses. This is such a write, with the last byte of
 * its first address.
 */
struct block {
    const uint8_t *data;
    size_t size, start;
};

/* Returns what the block writes to an address, or -1 if it does not reach it. */
static int byte_at(struct block block, size_t address)
{
    return address >= block.start && address - block.start < block.size
               ? block.data[address - block.start]
               : -1;
}

/* The master tuning is four nibbles, in tenths of a cent from 0x400. */
static void take_system_block(struct master_controls *master, struct block block,
                              size_t transpose_address)
{
    if (block.start == 0 && block.size >= 4) {
        const int tenths =
            (block.data[1] & 15) << 8 | (block.data[2] & 15) << 4 | (block.data[3] & 15);

        master->fine_tuning = CLAMP((tenths - 0x400) / 1000.0, -1, 1);
    }
    if (byte_at(block, 4) >= 0)
        master->volume = byte_at(block, 4) / 127.0;
    if (byte_at(block, transpose_address) >= 0)
        master->coarse_tuning = byte_at(block, transpose_address) - 64;
}

/* A scale tuning has a byte for each pitch class from C, in cents from 64. */
static void take_scale(struct channel *channel, struct block block, size_t address)
{
    for (size_t i = 0; i < COUNT_OF(channel->octave_tuning); i++)
        if (byte_at(block, address + i) >= 0)
            channel->octave_tuning[i] = (byte_at(block, address + i) - 64) / 100.0;
}

/* Takes an address of three bytes, the data, and a checksum. GS calls channel 10 its part 0. */
static void take_gs(struct midi_receiver *receiver, uint32_t first, const uint8_t *bytes,
                    size_t size)
{
    struct channel *port = &receiver->ensemble->channels[first];
    const struct block block = {bytes + 3, size - 4, bytes[2]};
    const uint32_t part = bytes[1] & 0x0FU;
    uint32_t sum = 0;

    for (size_t i = 0; i < size; i++)
        sum += bytes[i];
    if (sum % 128 != 0 || bytes[0] != 0x40)
        return;
    if (bytes[1] == 0) {
        take_system_block(&port->master, block, 5);
        if (byte_at(block, 6) >= 0)
            port->master.balance = centred(byte_at(block, 6), 64);
    } else if (bytes[1] >> 4 == 1) {
        const uint32_t channel = part == 0 ? 9 : part - (part < 10);

        take_scale(&port[channel], block, 0x40);
        if (byte_at(block, GS_RHYTHM_PART) >= 0)
            midi_general_set_drums(receiver, first + channel, byte_at(block, GS_RHYTHM_PART) > 0);
    }
}

/* Takes an address of three bytes, and the data. */
static void take_xg(struct channel *port, const uint8_t *bytes, size_t size)
{
    const struct block block = {bytes + 3, size - 3, bytes[2]};

    if (bytes[0] == 0 && bytes[1] == 0)
        take_system_block(&port->master, block, 6);
    else if (bytes[0] == 8 && bytes[1] < CHANNELS)
        take_scale(&port[bytes[1]], block, 0x41);
}

static void take_reset(struct midi_receiver *receiver, uint32_t first, uint8_t maker)
{
    midi_reset_port(receiver, first);
    receiver->is_xg = maker == YAMAHA;
    midi_general_offer(receiver, first / CHANNELS,
                       maker == YAMAHA   ? "an XG reset"
                       : maker == ROLAND ? "a GS reset"
                                         : "a GM reset");
}

void midi_take_system(struct midi_receiver *receiver, uint32_t first, struct midi_message message)
{
    struct channel *port = &receiver->ensemble->channels[first];
    const uint8_t *data = message.data;

    if (message.kind == MIDI_IS_GENERAL_RESET)
        take_reset(receiver, first, data[0]);
    else if (message.kind == MIDI_IS_KEY_TUNING || message.kind == MIDI_IS_OCTAVE_TUNING)
        midi_take_tuning(receiver, first, message);
    else if (message.kind == MIDI_IS_DEVICE_CONTROL)
        take_device_control(&port->master, data[3], data[5] << 7 | data[4]);
    else if (message.kind == MIDI_IS_GS_DATA)
        take_gs(receiver, first, data + 4, message.size - 4);
    else if (message.kind == MIDI_IS_XG_DATA)
        take_xg(port, data + 3, message.size - 3);
    else if (message.kind == MIDI_IS_SYSTEM_RESET || port->is_general)
        midi_reset_port(receiver, first);

    /* A System Reset leaves the notes of other ports exactly as they are. */
    if (message.kind == MIDI_IS_SYSTEM_RESET)
        return;
    for (size_t c = 1; c < CHANNELS; c++)
        port[c].master = port->master;
    ensemble_refresh_all(receiver->ensemble);
}
