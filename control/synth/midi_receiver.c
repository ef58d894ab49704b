#include "control/synth/midi_receiver.h"

#include <math.h>
#include <stdlib.h>

#include "control/synth/keyboard.h"
#include "control/synth/midi_handlers.h"

#define SENSING_SECONDS 0.33 /* a sender may pause for 0.3 s; the rest allows for delays */

/* Adds records for the ensemble's newest port. */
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
                        struct beat_clock *clock, const struct settings *settings)
{
    *receiver = (struct midi_receiver){.ensemble = ensemble, .clock = clock, .mpe = settings->mpe};
    for (size_t key = 0; key < KEYS; key++)
        receiver->tuned.hz[key] = NAN;
    add_channels(receiver);
}

void midi_release_channels(struct midi_receiver *receiver, uint32_t first)
{
    for (uint32_t c = first; c < receiver->ensemble->channel_count; c++) {
        asset_release(receiver->channels[c].chosen);
        asset_release(receiver->channels[c].home);
    }
}

void midi_receiver_free(struct midi_receiver *receiver)
{
    midi_release_channels(receiver, 0);
    midi_mark_free(receiver);
    free(receiver->channels);
}

/* A velocity prefix gives the next note message its low 7 bits. */
static void take_note(struct midi_receiver *receiver, uint32_t channel, uint32_t source,
                      struct midi_message message)
{
    struct midi_channel *midi = &receiver->channels[channel];
    const uint8_t key = message.data[0], velocity = message.data[1];
    const double exact = fmin(velocity + midi->velocity_prefix / 128.0, 127) / 127;

    midi->velocity_prefix = 0;
    midi_learn_note(receiver, channel);
    if (message.kind == MIDI_IS_PRESS)
        keyboard_press(receiver->ensemble, channel, (struct held_key){key, exact, source});
    else /* a Note On without velocity lifts the key, and does not say how fast */
        keyboard_lift(receiver->ensemble, channel, key,
                      message.status < MIDI_NOTE_ON ? exact : USUAL_RELEASE_VELOCITY);
}

static void take_message(struct midi_receiver *receiver, uint32_t source, uint32_t channel,
                         struct midi_message message)
{
    struct ensemble *ensemble = receiver->ensemble;
    struct channel *state = &ensemble->channels[channel];
    const uint8_t *data = message.data;

    switch (message.kind) {
    case MIDI_IS_PRESS:
    case MIDI_IS_LIFT:
        take_note(receiver, channel, source, message);
        break;
    case MIDI_IS_KEY_PRESSURE:
        keyboard_set_pressure(ensemble, channel, data[0], data[1] / 127.0);
        break;
    case MIDI_IS_PROGRAM:
        if (state->is_general && state->manager == channel)
            midi_general_program(receiver, channel, data[0]);
        else if (ensemble->programs[data[0]] && state->manager == channel)
            midi_choose_patch(receiver, channel, ensemble->programs[data[0]]);
        break;
    case MIDI_IS_PRESSURE:
    case MIDI_IS_BEND:
        if (message.kind == MIDI_IS_PRESSURE)
            state->playing.bending.pressure = data[0] / 127.0;
        else
            state->playing.bending.bend = (data[1] << 7 | data[0]) / (double)CENTRE_14_BITS - 1;
        state->playing.bending.source = source;
        ensemble_refresh(ensemble, channel);
        break;
    default:
        midi_take_control(receiver, channel, source, message);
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
    const struct midi_message message = midi_read(parser, byte);
    const bool is_system = message.kind >= MIDI_IS_KEY_TUNING;

    /* Active Sensing fills pauses, so one in the middle of a message is taken for a stray byte. */
    sense(receiver, source, byte == MIDI_SENSING && parser->size <= 1);
    if (source_is_client(source) && first == 0 && message.kind >= MIDI_IS_CONTROLLER)
        midi_mark_touch(receiver, is_system ? UINT16_MAX : 1U << midi_channel_of(message));
    if (is_system)
        midi_take_system(receiver, first, message);
    else if (midi_is_for_clock(message.kind))
        beat_clock_take_midi(receiver->clock, source, message);
    else if (message.kind != MIDI_IS_IGNORED)
        take_message(receiver, source, first + midi_channel_of(message), message);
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
