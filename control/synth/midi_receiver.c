#include "control/synth/midi_receiver.h"

#include <math.h>
#include <stdlib.h>

#include "control/synth/keyboard.h"
#include "control/synth/midi_handlers.h"

#define SENSING_SECONDS 0.33 /* a sender may pause for 0.3 s; the rest allows for delays */

enum {
    ALL_CHANNELS = (1 << CHANNELS) - 1
};

/* Adds records for the instrument's newest port. */
static void add_channels(struct midi_receiver *receiver)
{
    const uint32_t count = receiver->ensemble->channel_count;
    size_t capacity = count - CHANNELS;

    receiver->channels = grow(receiver->channels, &capacity, count, sizeof *receiver->channels);
    for (uint32_t c = count - CHANNELS; c < count; c++) {
        receiver->channels[c] = (struct midi_channel){.home = NULL};
        midi_forget_messages(&receiver->channels[c]);
    }
}

void midi_receiver_init(struct midi_receiver *receiver, struct ensemble *ensemble,
                        const struct settings *settings)
{
    *receiver = (struct midi_receiver){.ensemble = ensemble, .mpe = settings->mpe};
    for (size_t key = 0; key < KEYS; key++)
        receiver->tuned.hz[key] = NAN;
    add_channels(receiver);
}

void midi_receiver_free(struct midi_receiver *receiver)
{
    for (uint32_t c = 0; c < receiver->ensemble->channel_count; c++) {
        asset_release(receiver->channels[c].chosen);
        asset_release(receiver->channels[c].home);
    }
    midi_mark_free(receiver);
    free(receiver->channels);
}

/* A velocity prefix gives the next note message its low 7 bits. */
static void take_note(struct midi_receiver *receiver, uint32_t channel, uint32_t source,
                      uint8_t key, uint8_t velocity)
{
    struct midi_channel *midi = &receiver->channels[channel];
    const double exact = velocity > 0 ? fmin(velocity + midi->velocity_prefix / 128.0, 127) : 0;

    midi->velocity_prefix = 0;
    midi_learn_note(receiver, channel);
    keyboard_press(receiver->ensemble, channel, (struct held_key){key, exact / 127, source});
}

static void take_message(struct midi_receiver *receiver, uint32_t source, uint32_t first,
                         const uint8_t *bytes)
{
    struct ensemble *ensemble = receiver->ensemble;
    const uint32_t channel = first + (bytes[0] & 0x0FU);
    struct channel *state = &ensemble->channels[channel];

    switch (bytes[0] & 0xF0) {
    case MIDI_NOTE_OFF:
    case MIDI_NOTE_ON:
        take_note(receiver, channel, source, bytes[1], bytes[0] < MIDI_NOTE_ON ? 0 : bytes[2]);
        break;
    case MIDI_KEY_PRESSURE:
        keyboard_set_pressure(ensemble, channel, bytes[1], bytes[2] / 127.0);
        break;
    case MIDI_CONTROL:
        midi_take_control(receiver, channel, source, bytes[1], bytes[2]);
        break;
    case MIDI_PROGRAM:
        if (state->is_general && state->manager == channel)
            midi_general_program(receiver, channel, bytes[1]);
        else if (ensemble->programs[bytes[1]] && state->manager == channel)
            midi_choose_patch(receiver, channel, ensemble->programs[bytes[1]]);
        break;
    default: /* channel pressure or pitch bend */
        if (bytes[0] < MIDI_BEND)
            state->pressure = bytes[1] / 127.0;
        else
            state->bend = (bytes[2] << 7 | bytes[1]) / (double)CENTRE_14_BITS - 1;
        state->bend_source = source;
        ensemble_refresh(ensemble, channel);
        break;
    }
}

/* Any byte shows that an input is alive, but only one that has sent Active Sensing is watched. */
static void sense(struct midi_receiver *receiver, uint32_t source, bool starts_watch)
{
    size_t at = 0;

    while (at < receiver->sensing_count && receiver->sensing[at].source != source)
        at++;
    if (at == receiver->sensing_count && (!starts_watch || at == MAX_SENSING))
        return;
    receiver->sensing[at].source = source;
    receiver->sensing[at].deadline = midi_now(receiver) + SENSING_SECONDS;
    receiver->sensing_count = MAX(receiver->sensing_count, at + 1);
}

static void take_byte(struct midi_receiver *receiver, struct midi_parser *parser, uint32_t source,
                      uint32_t first, uint8_t byte)
{
    const size_t length = midi_parse(parser, byte);
    const bool is_system = byte == MIDI_RESET || parser->bytes[0] == MIDI_SYSEX;

    /* Active Sensing fills pauses, so one in the middle of a message is taken for a stray byte. */
    sense(receiver, source, byte == MIDI_SENSING && parser->size <= 1);
    if (length == 0 && byte != MIDI_RESET)
        return;
    if (source == SOURCE_OSC && first == 0 && (is_system || parser->bytes[0] >= MIDI_CONTROL))
        midi_mark_touch(receiver, is_system ? ALL_CHANNELS : 1U << (parser->bytes[0] & 0x0F));
    if (byte == MIDI_RESET)
        midi_reset_port(receiver, first);
    else if (is_system)
        midi_take_sysex(receiver, first, parser->bytes, length);
    else
        take_message(receiver, source, first, parser->bytes);
}

void midi_open_port(struct midi_receiver *receiver, uint32_t port)
{
    while (receiver->ensemble->channel_count <= port * CHANNELS) {
        ensemble_add_port(receiver->ensemble);
        add_channels(receiver);
        midi_reset_port(receiver, receiver->ensemble->channel_count - CHANNELS);
    }
}

void midi_receive_on_port(struct midi_receiver *receiver, struct midi_parser *parser,
                          uint32_t source, uint32_t port, const uint8_t *bytes, size_t size)
{
    midi_open_port(receiver, port);
    for (size_t i = 0; i < size; i++)
        take_byte(receiver, parser, source, port * CHANNELS, bytes[i]);
}

void midi_receive(struct midi_receiver *receiver, struct midi_parser *parser, uint32_t source,
                  const uint8_t *bytes, size_t size)
{
    midi_receive_on_port(receiver, parser, source, 0, bytes, size);
}

double midi_receiver_deadline(const struct midi_receiver *receiver)
{
    const struct midi_learning *learning = &receiver->learning;
    double deadline = learning->stage == LEARN_UNSURE ? learning->deadline : INFINITY;

    for (size_t i = 0; i < receiver->sensing_count; i++)
        deadline = fmin(deadline, receiver->sensing[i].deadline);
    return deadline;
}

void midi_receiver_poll(struct midi_receiver *receiver)
{
    const double now = midi_now(receiver);

    if (receiver->learning.stage == LEARN_UNSURE && now >= receiver->learning.deadline)
        midi_learn_settle(receiver);
    for (size_t i = receiver->sensing_count; i-- > 0;) {
        if (now < receiver->sensing[i].deadline)
            continue;
        keyboard_forget(receiver->ensemble, receiver->sensing[i].source,
                        receiver->sensing[i].source);
        receiver->sensing[i] = receiver->sensing[--receiver->sensing_count];
    }
}
