/*
 * MIDI learn. One message does not always show what kind of knob sent it. A controller from 32 to
 * 63 may be the fine byte of one that follows, and 84 or 88 may belong to a note, so learn waits a
 * moment after those. An endless encoder shows itself only by sending one number again and again,
 * so the map is made at once and corrected afterwards.
 */
#include <stdlib.h>

#include "control/synth/midi_handlers.h"

#define REPEAT_SECONDS 0.5

enum {
    ENCODER_REPEATS = 2,
    FASTEST_ENCODER = 8, /* steps in one message */
};

static bool is_fine_byte(uint32_t source)
{
    return source >= CC_FINE && source < 2 * CC_FINE;
}

/* Returns the kind of encoder that would send this byte, or KNOB_ABSOLUTE if none would. */
static enum knob_kind encoder_kind(int byte)
{
    if (byte <= 0 || byte == 64)
        return KNOB_ABSOLUTE;
    if (abs(byte - 64) <= FASTEST_ENCODER)
        return KNOB_RELATIVE_64;
    return byte <= FASTEST_ENCODER || byte >= 128 - FASTEST_ENCODER ? KNOB_RELATIVE : KNOB_ABSOLUTE;
}

static bool gets_map(const struct midi_learning *learning, uint32_t channel)
{
    return learning->channel == CHANNELS || channel == learning->moved_channel;
}

static void stop(struct midi_learning *learning)
{
    learning->map.field = NULL;
    learning->stage = LEARN_WAITING;
}

static void make_maps(struct midi_receiver *receiver)
{
    struct midi_learning *learning = &receiver->learning;
    bool learned = false;

    learning->map.source = learning->move.source;
    for (uint32_t c = 0; c < CHANNELS; c++) {
        struct patch *patch = receiver->ensemble->channels[c].patch;

        learning->earlier[c] = field_get(learning->map.field, &patch->values);
        learned |= gets_map(learning, c) && maps_learn(&patch->maps, learning->map);
        patch->edits += gets_map(learning, c);
    }
    learning->on_learned(learning->context, learning->moved_channel,
                         learned ? &learning->map : NULL);
    learning->stage = LEARN_WATCHING;
    learning->deadline = midi_now(receiver) + REPEAT_SECONDS;
    learning->repeats = 0;
    if (!learned || learning->map.kind >= KNOB_RELATIVE ||
        encoder_kind(learning->move.byte) == KNOB_ABSOLUTE)
        stop(learning);
}

void midi_learn_settle(struct midi_receiver *receiver)
{
    const struct knob_move move = receiver->learning.move;
    const uint32_t channel = receiver->learning.moved_channel;

    make_maps(receiver);
    receiver->channels[channel].velocity_prefix = 0;
    receiver->ensemble->channels[channel].playing.glide_from_hz = 0;
    midi_turn_knob(receiver, channel, move, &receiver->channels[channel].moved[move.source]);
}

/* Makes the map an encoder's, and moves the key from where it was by the steps sent so far. */
static void make_relative(struct midi_receiver *receiver)
{
    struct midi_learning *learning = &receiver->learning;
    struct patch *patch = receiver->ensemble->channels[learning->moved_channel].patch;

    field_force(learning->map.field, &patch->values, learning->earlier[learning->moved_channel]);
    learning->map.kind = encoder_kind(learning->move.byte);
    make_maps(receiver);
    for (int i = 0; i < ENCODER_REPEATS; i++)
        patch_turn_knob(patch, learning->move);
}

static void watch(struct midi_receiver *receiver, uint32_t channel, struct knob_move move)
{
    struct midi_learning *learning = &receiver->learning;
    const bool is_fine =
        move.source == learning->move.source + CC_FINE && is_fine_byte(move.source);

    if (channel != learning->moved_channel || (move.source != learning->move.source && !is_fine))
        return;
    if (is_fine || move.byte != learning->move.byte || move.position != move.byte / 127.0 ||
        midi_now(receiver) > learning->deadline ||
        !maps_find(&receiver->ensemble->channels[channel].patch->maps, move.source))
        stop(learning);
    else if (++learning->repeats == ENCODER_REPEATS)
        make_relative(receiver);
    else
        learning->deadline = midi_now(receiver) + REPEAT_SECONDS;
}

/* Bank select is never learned, nor the fine byte of a controller that is known to have one. */
static bool may_learn(const struct midi_receiver *receiver, uint32_t channel, uint32_t source)
{
    const uint32_t wanted = receiver->learning.channel;

    return source != CC_BANK && source != CC_BANK + CC_FINE &&
           !(is_fine_byte(source) &&
             receiver->channels[channel].pairs[source - CC_FINE].is_paired) &&
           (wanted == CHANNELS || receiver->ensemble->channels[wanted].manager == channel);
}

void midi_learn_move(struct midi_receiver *receiver, uint32_t channel, struct knob_move move)
{
    struct midi_learning *learning = &receiver->learning;

    if (!learning->map.field || channel >= CHANNELS)
        return;
    if (learning->stage == LEARN_UNSURE) {
        if (channel != learning->moved_channel ||
            (move.byte < 0 && move.source + CC_FINE == learning->move.source))
            return;
        if (move.source + CC_FINE != learning->move.source || !is_fine_byte(learning->move.source))
            midi_learn_settle(receiver);
    }
    if (learning->stage == LEARN_WATCHING) {
        watch(receiver, channel, move);
    } else if (learning->map.field && may_learn(receiver, channel, move.source)) {
        learning->move = move;
        learning->moved_channel = channel;
        learning->stage = LEARN_UNSURE;
        learning->deadline = midi_now(receiver) + PAIR_SECONDS;
        if (!is_fine_byte(move.source) && move.source != CC_VELOCITY_PREFIX &&
            move.source != CC_GLIDE_CONTROL)
            make_maps(receiver);
    }
}

void midi_learn_note(struct midi_receiver *receiver, uint32_t channel)
{
    struct midi_learning *learning = &receiver->learning;

    if (learning->stage == LEARN_UNSURE && channel == learning->moved_channel &&
        !is_fine_byte(learning->move.source))
        learning->stage = LEARN_WAITING;
}
