/* Applies MIDI messages to the instrument. Control thread only. */
#pragma once

#include "control/synth/instrument.h"
#include "control/synth/midi_parser.h"

/* What a channel remembers of earlier messages, for values that take several to send. */
struct midi_channel {
    uint8_t coarse[32]; /* controllers 0 to 31; the top bit is set once a value has come */
    uint16_t parameter; /* the selected registered parameter number (RPN) */
    uint16_t data;      /* the 14 bits last given by data entry */
};

struct midi_receiver {
    struct instrument *instrument;
    struct midi_channel channels[CHANNELS];

    /*
     * MIDI learn: the next controller to move on `learning_channel` becomes the source of
     * `learning`. Then on_learned() gets the map, or NULL if no patch had room for it.
     */
    struct map learning;       /* its `field` is NULL while nothing is being learned */
    uint32_t learning_channel; /* CHANNELS stands for any channel */
    void (*on_learned)(void *context, uint32_t channel, const struct map *map);
    void *context;
};

void midi_receiver_init(struct midi_receiver *receiver, struct instrument *instrument);

/*
 * Acts on bytes from the input `source`. They may end in the middle of a message, so each stream
 * needs a parser of its own.
 */
void midi_receive(struct midi_receiver *receiver, struct midi_parser *parser, uint32_t source,
                  const uint8_t *bytes, size_t size);

/* Acts on a system-exclusive message, given with its status and without MIDI_SYSEX_END. */
void midi_receive_sysex(struct instrument *instrument, const uint8_t *bytes, size_t size);
