/* Registered and non-registered parameters: their numbers, data entry, increment and decrement. */
#include <math.h>

#include "control/synth/midi_handlers.h"

enum {
    RPN_BEND_RANGE = 0,
    RPN_FINE_TUNING = 1,
    RPN_COARSE_TUNING = 2,
    RPN_ZONE = 6,
};

/* Sets a channel's bend range. On an MPE member channel, it sets that of all the zone's members. */
static void set_bend_range(struct ensemble *ensemble, uint32_t channel, double semitones)
{
    const uint32_t manager = ensemble->channels[channel].manager;

    for (uint32_t c = 0; c < ensemble->channel_count; c++)
        if (c == channel ||
            (channel != manager && c != manager && ensemble->channels[c].manager == manager))
            ensemble->channels[c].bend_range = semitones;
}

/* Returns the coarse byte of the selected parameter's present value, or -1 if it has none. */
static int coarse_byte(const struct midi_channel *midi, const struct channel *state)
{
    if (!midi->is_registered) {
        const double position = nrpn_position(&state->nrpns, SOURCE_NRPN + midi->parameter);

        return isnan(position) ? -1 : (int)lround(position * (double)TOP_14_BITS) >> 7;
    }
    if (midi->parameter == RPN_BEND_RANGE)
        return (int)fmin(state->bend_range, 127);
    if (midi->parameter == RPN_FINE_TUNING)
        return (int)MIN(lround((state->fine_tuning + 1) * (double)CENTRE_14_BITS), TOP_14_BITS) >>
               7;
    return -1;
}

static void enter_registered(struct midi_receiver *receiver, uint32_t channel)
{
    struct ensemble *ensemble = receiver->ensemble;
    struct channel *state = &ensemble->channels[channel];
    const struct midi_channel *midi = &receiver->channels[channel];
    const struct byte_pair data = midi->data;
    const bool is_manager = state->manager == channel;

    if (midi->parameter == RPN_BEND_RANGE)
        set_bend_range(ensemble, channel, data.coarse + data.fine / 100.0);
    else if (midi->parameter == RPN_FINE_TUNING && is_manager)
        state->fine_tuning = (data.coarse << 7 | data.fine) / (double)CENTRE_14_BITS - 1;
    else if (midi->parameter == RPN_COARSE_TUNING && is_manager)
        state->coarse_tuning = data.coarse - 64.0;
    else if (midi->parameter == RPN_ZONE && channel_may_manage(channel) && !data.last_was_fine)
        midi_set_zone(receiver, channel, data.coarse);
    ensemble_refresh_all(ensemble);
}

/* The steps are those of RP-018: a cent, the least bit of the fine tuning, and a semitone. */
static void step_registered(struct midi_receiver *receiver, uint32_t channel, int steps)
{
    struct ensemble *ensemble = receiver->ensemble;
    struct channel *state = &ensemble->channels[channel];
    const uint16_t parameter = receiver->channels[channel].parameter;
    const double bit = 1.0 / (double)CENTRE_14_BITS;

    if (parameter == RPN_BEND_RANGE)
        set_bend_range(ensemble, channel,
                       CLAMP(round(state->bend_range * 100) + steps, 0, 12799) / 100);
    else if (parameter == RPN_FINE_TUNING && state->manager == channel)
        state->fine_tuning = CLAMP(state->fine_tuning + steps * bit, -1, 1 - bit);
    else if (parameter == RPN_COARSE_TUNING && state->manager == channel)
        state->coarse_tuning = CLAMP(state->coarse_tuning + steps, -64, 63);
    ensemble_refresh_all(ensemble);
}

/* A non-registered parameter has no meaning of its own; it is a source for maps. */
static void move_unregistered(struct midi_receiver *receiver, uint32_t channel,
                              struct knob_move move)
{
    struct channel *state = &receiver->ensemble->channels[channel];
    struct midi_channel *midi = &receiver->channels[channel];

    if (state->manager != channel)
        return;
    move.source = SOURCE_NRPN + midi->parameter;
    move.previous = nrpn_position(&state->nrpns, move.source);
    if (move.steps != 0)
        move.position = CLAMP(fmax(move.previous, 0) + move.steps / 127.0, 0, 1);
    midi_learn_move(receiver, channel, move);
    if (!patch_find_map(state->patch, move.source))
        return;
    nrpn_store(&state->nrpns, &state->patch->maps, move.source, move.position);
    midi_turn_knob(receiver, channel, move, &midi->nrpn_moved);
}

static void enter_data(struct midi_receiver *receiver, uint32_t channel, bool is_fine,
                       uint8_t value)
{
    struct midi_channel *midi = &receiver->channels[channel];
    const int coarse = coarse_byte(midi, &receiver->ensemble->channels[channel]);

    if (!midi->data.has_coarse && coarse >= 0) {
        midi->data.coarse = (uint8_t)coarse;
        midi->data.has_coarse = true;
    }
    const double position = byte_pair_take(&midi->data, is_fine, value, midi_now(receiver));

    if (midi->data.has_coarse && midi->is_registered)
        enter_registered(receiver, channel);
    else if (midi->data.has_coarse)
        move_unregistered(receiver, channel,
                          (struct knob_move){.position = position, .byte = is_fine ? -1 : value});
}

/* Changes one half of the parameter number. An NRPN may come with only one half; an RPN may not. */
static void select_parameter(struct midi_channel *midi, uint8_t number, uint8_t value)
{
    const bool is_registered = number >= CC_RPN_FINE;
    const int old = is_registered == midi->is_registered ? midi->parameter
                    : is_registered                      ? NO_PARAMETER
                                                         : 0;

    midi->parameter = (uint16_t)(number == CC_RPN || number == CC_NRPN ? value << 7 | (old & 0x7F)
                                                                       : (old & ~0x7F) | value);
    midi->is_registered = is_registered;
    midi->data = (struct byte_pair){0};
}

bool midi_take_parameter(struct midi_receiver *receiver, uint32_t channel, uint8_t number,
                         uint8_t value)
{
    struct midi_channel *midi = &receiver->channels[channel];
    const int steps = (number == CC_INCREMENT) - (number == CC_DECREMENT);

    if (number >= CC_NRPN_FINE && number <= CC_RPN) {
        select_parameter(midi, number, value);
        return true;
    }
    if (midi->parameter == NO_PARAMETER ||
        (steps == 0 && number != CC_DATA && number != CC_DATA + CC_FINE))
        return false;
    if (steps == 0) {
        enter_data(receiver, channel, number != CC_DATA, value);
        return true;
    }
    midi->data = (struct byte_pair){0};
    if (midi->is_registered)
        step_registered(receiver, channel, steps);
    else
        move_unregistered(receiver, channel, (struct knob_move){.byte = -1, .steps = steps});
    return true;
}

bool midi_reaches_port(const struct midi_receiver *receiver, uint32_t port,
                       struct midi_message message)
{
    const uint32_t channel = port * CHANNELS + midi_channel_of(message);

    if (message.kind >= MIDI_IS_OCTAVE_TUNING || channel >= receiver->ensemble->channel_count)
        return true;
    if (message.kind != MIDI_IS_CONTROLLER || !channel_may_manage(channel))
        return false;
    if (message.data[0] == CC_RPN_FINE)
        return message.data[1] == RPN_ZONE;

    /* Only the low half of the number counts, since the high half may be yet to act. */
    return message.data[0] == CC_DATA && receiver->channels[channel].is_registered &&
           (receiver->channels[channel].parameter & 0x7F) == RPN_ZONE;
}
