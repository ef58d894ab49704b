#include "control/synth/midi_receiver.h"

#include "control/synth/keyboard.h"

enum {
    CC_BANK = 0,
    CC_DATA = 6,
    CC_FINE = 32, /* controller n + 32 carries the low 7 bits of controller n */
    CC_NRPN_FINE = 98,
    CC_NRPN,
    CC_RPN_FINE,
    CC_RPN,
    CC_SOUND_OFF = 120,
    CC_RESET,
    CC_LOCAL,
};

enum {
    RPN_BEND_RANGE = 0,
    RPN_FINE_TUNING = 1,
    RPN_COARSE_TUNING = 2,
    RPN_ZONE = 6,
    RPN_NONE = 0x3FFF,
    TOP_14_BITS = 0x3FFF,
    CENTRE_14_BITS = 0x2000,
};

void midi_receiver_init(struct midi_receiver *receiver, struct instrument *instrument)
{
    *receiver = (struct midi_receiver){.instrument = instrument};
    for (size_t c = 0; c < CHANNELS; c++)
        receiver->channels[c].parameter = RPN_NONE;
}

/* Sets a channel's bend range. On an MPE member channel, it sets that of all the zone's members. */
static void set_bend_range(struct instrument *instrument, uint32_t channel, double semitones)
{
    const uint32_t manager = instrument->channels[channel].manager;

    for (uint32_t c = 0; c < CHANNELS; c++)
        if (c == channel ||
            (channel != manager && c != manager && instrument->channels[c].manager == manager))
            instrument->channels[c].bend_range = semitones;
}

/*
 * Changes an MPE zone, and releases the notes on channels that get a different manager. They would
 * otherwise never see the old manager's pedal go up.
 */
static void set_zone(struct instrument *instrument, uint32_t manager, uint32_t members)
{
    uint32_t before[CHANNELS];

    for (uint32_t c = 0; c < CHANNELS; c++)
        before[c] = instrument->channels[c].manager;
    instrument_set_zone(instrument, manager, members);
    EACH_VOICE (slot, &instrument->voices)
        if (slot->state >= VOICE_PEDALLED &&
            before[slot->note.channel] != instrument->channels[slot->note.channel].manager)
            voice_allocator_release(&instrument->voices, slot);
}

/* Gives the selected registered parameter a 14-bit value. */
static void enter_data(struct midi_receiver *receiver, uint32_t channel, int data)
{
    struct instrument *instrument = receiver->instrument;
    struct midi_channel *midi = &receiver->channels[channel];
    const uint32_t coarse = (midi->data = (uint16_t)CLAMP(data, 0, TOP_14_BITS)) >> 7;

    if (midi->parameter == RPN_BEND_RANGE)
        set_bend_range(instrument, channel, coarse + (midi->data & 0x7F) / 100.0);
    else if (midi->parameter == RPN_FINE_TUNING)
        instrument_manager(instrument, channel)->fine_tuning =
            midi->data / (double)CENTRE_14_BITS - 1;
    else if (midi->parameter == RPN_COARSE_TUNING)
        instrument_manager(instrument, channel)->coarse_tuning = coarse - 64.0;
    else if (midi->parameter == RPN_ZONE && (channel == 0 || channel == CHANNELS - 1))
        set_zone(instrument, channel, coarse);
    instrument_refresh_all(instrument);
}

/* Handles the controllers that select a parameter or enter its data. Returns false for others. */
static bool take_parameter(struct midi_receiver *receiver, uint32_t channel, int number, int value)
{
    struct midi_channel *midi = &receiver->channels[channel];

    if (number == CC_RPN)
        midi->parameter = (uint16_t)(value << 7 | (midi->parameter & 0x7F));
    else if (number == CC_RPN_FINE)
        midi->parameter = (uint16_t)((midi->parameter & ~0x7F) | value);
    else if (number == CC_NRPN || number == CC_NRPN_FINE)
        midi->parameter = RPN_NONE;
    else if (number == CC_DATA && midi->parameter != RPN_NONE)
        enter_data(receiver, channel, value << 7);
    else if (number == CC_DATA + CC_FINE && midi->parameter != RPN_NONE)
        enter_data(receiver, channel, (midi->data & ~0x7F) | value);
    else
        return false;
    return true;
}

/* Handles Reset All Controllers. Volume, pan and the values of registered parameters stay. */
static void reset_controllers(struct midi_receiver *receiver, uint32_t channel)
{
    static const enum controller reset[] = {CC_WHEEL, CC_EXPRESSION, CC_GLIDE, CC_TIMBRE};
    struct instrument *instrument = receiver->instrument;
    struct channel *state = &instrument->channels[channel];

    receiver->channels[channel].parameter = RPN_NONE;
    state->bend = state->pressure = 0;
    for (size_t i = 0; i < COUNT_OF(reset); i++)
        state->controllers[reset[i]] = controller_default(reset[i]);
    keyboard_set_pedal(instrument, channel, CC_SUSTAIN, 0);
    keyboard_set_pedal(instrument, channel, CC_SOSTENUTO, 0);
    EACH_VOICE (slot, &instrument->voices)
        if (slot->note.channel == channel && !slot->note.has_id)
            slot->note.pressure = 0;
    instrument_refresh(instrument, channel);
}

/* Completes a waiting MIDI learn with this controller. Bank select is never learned. */
static void learn(struct midi_receiver *receiver, uint32_t channel, uint32_t controller)
{
    const uint32_t wanted = receiver->learning_channel;
    struct instrument *instrument = receiver->instrument;
    bool learned = false;

    if (!receiver->learning.field || controller == CC_BANK || controller == CC_BANK + CC_FINE ||
        (wanted != CHANNELS && instrument->channels[wanted].manager != channel))
        return;
    receiver->learning.source = controller;
    for (uint32_t c = 0; c < CHANNELS; c++)
        if (c == channel || wanted == CHANNELS)
            learned |= maps_learn(&instrument->channels[c].patch->maps, receiver->learning);
    receiver->on_learned(receiver->context, channel, learned ? &receiver->learning : NULL);
    receiver->learning.field = NULL;
}

static void move_controller(struct midi_receiver *receiver, uint32_t channel, uint32_t source,
                            uint32_t controller, double position)
{
    struct instrument *instrument = receiver->instrument;
    const uint32_t manager = instrument->channels[channel].manager;
    struct channel *state = &instrument->channels[manager];

    if (controller == CC_TIMBRE && manager != channel) {
        instrument->channels[channel].controllers[CC_TIMBRE] = position;
        instrument_refresh(instrument, channel);
        return;
    }
    if (controller == CC_SUSTAIN || controller == CC_SOSTENUTO) {
        state->pedal_source = source;
        keyboard_set_pedal(instrument, manager, (enum controller)controller, position);
    }
    state->controllers[controller] = position;
    state->glide_time_is_set |= controller == CC_GLIDE_TIME;
    learn(receiver, manager, controller);
    maps_turn_knob(&state->patch->maps, controller, position, &state->patch->values);
    instrument_refresh(instrument, manager);
}

static void take_control(struct midi_receiver *receiver, uint32_t channel, uint32_t source,
                         uint8_t number, uint8_t value)
{
    uint8_t *coarse = receiver->channels[channel].coarse;

    if (take_parameter(receiver, channel, number, value) || number == CC_LOCAL)
        return;
    if (number == CC_SOUND_OFF) {
        keyboard_cut_all(receiver->instrument, channel);
    } else if (number == CC_RESET) {
        reset_controllers(receiver, channel);
    } else if (number > CC_LOCAL) { /* all notes off, and the changes of mode that imply it */
        keyboard_lift_all(receiver->instrument, channel);
    } else {
        move_controller(receiver, channel, source, number, value / 127.0);

        /* Controllers 32 to 63 also refine 0 to 31, once the coarse byte has come. */
        if (number < CC_FINE)
            coarse[number] = value | 0x80;
        else if (number < 2 * CC_FINE && coarse[number - CC_FINE])
            move_controller(receiver, channel, source, number - CC_FINE,
                            ((coarse[number - CC_FINE] & 0x7F) << 7 | value) / (double)TOP_14_BITS);
    }
}

static void take_message(struct midi_receiver *receiver, uint32_t source, const uint8_t *bytes)
{
    struct instrument *instrument = receiver->instrument;
    const uint32_t channel = bytes[0] & 0x0FU;
    struct channel *state = &instrument->channels[channel];

    switch (bytes[0] & 0xF0) {
    case MIDI_NOTE_OFF:
        keyboard_lift(instrument, channel, bytes[1]);
        break;
    case MIDI_NOTE_ON:
        keyboard_press(instrument, channel, (struct held_key){bytes[1], bytes[2] / 127.0, source});
        break;
    case MIDI_KEY_PRESSURE:
        keyboard_set_pressure(instrument, channel, bytes[1], bytes[2] / 127.0);
        break;
    case MIDI_CONTROL:
        take_control(receiver, channel, source, bytes[1], bytes[2]);
        break;
    case MIDI_PROGRAM:
        if (instrument->programs[bytes[1]])
            instrument_set_patch(instrument, state->manager, instrument->programs[bytes[1]]);
        break;
    default: /* channel pressure or pitch bend */
        if (bytes[0] < MIDI_BEND)
            state->pressure = bytes[1] / 127.0;
        else
            state->bend = (bytes[2] << 7 | bytes[1]) / (double)CENTRE_14_BITS - 1;
        state->bend_source = source;
        instrument_refresh(instrument, channel);
        break;
    }
}

void midi_receive(struct midi_receiver *receiver, struct midi_parser *parser, uint32_t source,
                  const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        const size_t length = midi_parse(parser, bytes[i]);

        for (uint32_t c = 0; bytes[i] == MIDI_RESET && c < CHANNELS; c++) {
            keyboard_cut_all(receiver->instrument, c);
            reset_controllers(receiver, c);
        }
        if (length > 0 && parser->bytes[0] == MIDI_SYSEX)
            midi_receive_sysex(receiver->instrument, parser->bytes, length);
        else if (length > 0)
            take_message(receiver, source, parser->bytes);
    }
}
