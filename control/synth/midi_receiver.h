/* Applies MIDI messages to the ensemble and the clock. Control thread only. */
#pragma once

#include "control/model/settings.h"
#include "control/synth/beat_clock.h"
#include "control/synth/ensemble.h"

enum {
    CC_FINE = 32,     /* controller n + 32 carries the low 7 bits of controller n */
    MAX_SENSING = 64, /* inputs whose Active Sensing is watched at once */
};

/* The coarse and the fine byte of a 14-bit value, which may come in either order. */
struct byte_pair {
    double heard; /* when the last byte came; all times here are by link_clock() */
    uint8_t coarse, fine;
    bool has_any, has_coarse, has_fine;
    bool last_was_fine;
    bool fine_leads; /* the present run of bytes began with a fine one */
    bool is_paired;  /* both bytes have come in one run, so this is one 14-bit controller */
};

/* What a channel remembers of earlier messages. */
struct midi_channel {
    struct byte_pair pairs[CC_FINE], data; /* controllers 0 to 31, and data entry */
    uint16_t parameter;                    /* the selected parameter number */
    bool is_registered;                    /* that number is an RPN, not an NRPN */
    uint8_t velocity_prefix;
    double moved[CONTROLLERS]; /* when each controller last changed; -INFINITY if it has not */
    double nrpn_moved;

    /*
     * While the channel's patch is `chosen`, MIDI has put it there, and a reset brings `home` back.
     * Both are counted references, or NULL.
     */
    struct patch *chosen, *home;
};

/* MIDI learn: the next knob to move on `channel` becomes the source of `map`. */
struct midi_learning {
    struct map map;   /* its `field` is NULL if nothing is being learned or watched */
    uint32_t channel; /* CHANNELS stands for any channel */
    enum {
        LEARN_WAITING,
        LEARN_UNSURE,   /* `move` may be the first half of something else, until `deadline` */
        LEARN_WATCHING, /* the map is made, but an encoder would repeat `move` by `deadline` */
    } stage;
    struct knob_move move;
    uint32_t moved_channel, repeats;
    double deadline;
    double earlier[CHANNELS]; /* the key's value in each patch before the map was made */

    /* This gets the map, or NULL if no patch had room, and again if the map proves an encoder's. */
    void (*on_learned)(void *context, uint32_t channel, const struct map *map);
    void *context;
};

struct midi_receiver {
    struct ensemble *ensemble;
    struct beat_clock *clock;
    uint32_t mpe; /* the setting midi.mpe, which is the zone that a reset goes back to */
    enum general_mode general;     /* as settings_general() gives it */
    bool is_xg;                    /* the last reset was that of XG */
    bool has_said_general;         /* in the log, which says it once */
    struct midi_channel *channels; /* as many as the ensemble has */
    struct midi_learning learning;
    struct tuning untuned, tuned; /* each key before MIDI first tuned it, and after it last did */
    struct midi_mark *mark;       /* NULL if there is none */
    struct {
        uint32_t source;
        double deadline;
    } sensing[MAX_SENSING];
    size_t sensing_count;
};

void midi_receiver_init(struct midi_receiver *receiver, struct ensemble *ensemble,
                        struct beat_clock *clock, const struct settings *settings);
void midi_receiver_free(struct midi_receiver *receiver);

/*
 * Acts on bytes from the input `source`. They may end in the middle of a message, so each stream
 * needs a parser of its own.
 */
void midi_receive(struct midi_receiver *receiver, struct midi_parser *parser, uint32_t source,
                  const uint8_t *bytes, size_t size);

/* Does the same for any port below MIDI_PORTS. A new port's channels copy the first's patches. */
void midi_receive_on_port(struct midi_receiver *receiver, struct midi_parser *parser,
                          uint32_t source, uint32_t port, const uint8_t *bytes, size_t size);

/*
 * Whether a message may change any channel of its port, if it came now. Besides the kinds that
 * always may, these are the first message to a port, and those that select or set an MPE zone.
 */
bool midi_reaches_port(const struct midi_receiver *receiver, uint32_t port,
                       struct midi_message message);

/* Turns General MIDI on for a port, if that is left to the input. `cause` is for the log. */
void midi_general_offer(struct midi_receiver *receiver, uint32_t port, const char *cause);

/* Follows a change of the setting. Channels that enter or leave the mode are reset. */
void midi_set_general(struct midi_receiver *receiver, enum general_mode mode);

/* Returns when midi_receiver_poll() next has work, by link_clock(), or INFINITY. */
double midi_receiver_deadline(const struct midi_receiver *receiver);

/* Lets go of inputs whose Active Sensing has stopped, and ends a learn that waited for more. */
void midi_receiver_poll(struct midi_receiver *receiver);

/* Remembers the channels, so that midi_undo() can take back what MIDI over OSC does to them. */
void midi_mark(struct midi_receiver *receiver);

/* Brings those channels back to the mark, forgets it, and removes every port but the first. */
void midi_undo(struct midi_receiver *receiver);
