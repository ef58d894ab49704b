/* General MIDI mode: its programs, its drums, and when it turns on. */
#include "control/base/log.h"
#include "control/synth/midi_handlers.h"

#define START_VOLUME (100.0 / 127)
#define START_REVERB (40.0 / 127)

enum {
    DRUM_CHANNEL = 9,
    GM2_DRUM_BANK = 120,
    GM2_MELODY_BANK = 121,
    XG_DRUM_BANK = 127,
};

static void choose_sound(struct midi_receiver *receiver, uint32_t channel, size_t sound)
{
    if (receiver->ensemble->programs[sound])
        midi_choose_patch(receiver, channel, receiver->ensemble->programs[sound]);
}

void midi_general_set_drums(struct midi_receiver *receiver, uint32_t channel, bool is_drums)
{
    struct channel *state = &receiver->ensemble->channels[channel];

    if (!state->is_general)
        return;
    state->is_drums = is_drums;
    choose_sound(receiver, channel, is_drums ? GENERAL_DRUMS : GENERAL_PROGRAM);
}

/* Bank 127 is also GS's set of MT-32 sounds, so it means drums only after an XG reset. */
void midi_general_program(struct midi_receiver *receiver, uint32_t channel, uint8_t program)
{
    struct channel *state = &receiver->ensemble->channels[channel];
    const uint8_t bank = receiver->channels[channel].pairs[CC_BANK].coarse;

    if (bank == GM2_DRUM_BANK || (bank == XG_DRUM_BANK && receiver->is_xg))
        state->is_drums = true;
    else if (bank == GM2_MELODY_BANK || (receiver->is_xg && channel % CHANNELS != DRUM_CHANNEL))
        state->is_drums = false;
    choose_sound(receiver, channel,
                 state->is_drums ? GENERAL_DRUMS : GENERAL_PROGRAM + (size_t)program);
}

void midi_general_start(struct midi_receiver *receiver, uint32_t first)
{
    for (uint32_t c = first; c < first + CHANNELS; c++) {
        struct channel *state = &receiver->ensemble->channels[c];

        state->is_general = true;
        state->playing.controllers[CC_VOLUME] = START_VOLUME;
        state->playing.controllers[CC_REVERB] = START_REVERB;
        midi_general_set_drums(receiver, c, c - first == DRUM_CHANNEL);
    }
}

void midi_set_general(struct midi_receiver *receiver, enum general_mode mode)
{
    const bool changes = mode != receiver->general && mode != GENERAL_AUTO;

    receiver->general = mode;
    for (uint32_t first = 0; changes && first < receiver->ensemble->channel_count;
         first += CHANNELS)
        if (receiver->ensemble->channels[first].is_general != (mode == GENERAL_ON))
            midi_reset_port(receiver, first);
}

void midi_general_offer(struct midi_receiver *receiver, uint32_t port, const char *cause)
{
    const uint32_t first = port * CHANNELS;

    midi_open_port(receiver, port);
    if (receiver->general != GENERAL_AUTO || receiver->ensemble->channels[first].is_general)
        return;
    if (!receiver->has_said_general)
        log_line(LOG_INFO, "General MIDI is on, because of %s; midi.general = off prevents that",
                 cause);
    receiver->has_said_general = true;
    if (first == 0)
        midi_mark_touch(receiver, UINT16_MAX);
    midi_general_start(receiver, first);
}
