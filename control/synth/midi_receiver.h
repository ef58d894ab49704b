/* What MIDI messages mean to the instrument. Control thread. */
#pragma once

#include "control/synth/instrument.h"
#include "control/synth/midi_parser.h"

/* The bytes that the next message may build on. */
struct midi_channel {
    uint8_t coarse[32]; /* of each controller that has a fine half */
    uint16_t parameter; /* the selected RPN */
    uint16_t data;      /* its value so far */
};

struct midi_receiver {
    struct instrument *instrument;
    struct midi_channel channels[CHANNELS];

    /* MIDI learn: the next controller to move on the channel completes the map. */
    struct map learning;       /* no field while there is none */
    uint32_t learning_channel; /* CHANNELS for any */
    void (*on_learned)(void *context, uint32_t channel, const struct map *map);
    void *context;
};

void midi_receiver_init(struct midi_receiver *receiver, struct instrument *instrument);

/* Bytes may end anywhere. Each stream has a parser of its own. */
void midi_receive(struct midi_receiver *receiver, struct midi_parser *parser, uint32_t source,
                  const uint8_t *bytes, size_t size);

/* A system-exclusive message, from its status up to but without its end. */
void midi_receive_sysex(struct instrument *instrument, const uint8_t *bytes, size_t size);
