/* A MIDI channel: how it is set up, and what is being played on it. One owner at a time. */
#pragma once

#include "control/base/limits.h"
#include "control/model/output_list.h"
#include "control/model/patch/patch.h"
#include "control/model/tuning.h"
#include "control/synth/midi_message.h"

/*
 * The input that a message came from. Connections whose notes end with them have numbers from
 * SOURCE_TETHERED up, and ALSA sequencer ports from SOURCE_ALSA up.
 */
enum {
    SOURCE_OSC,
    SOURCE_TETHERED,
    SOURCE_LAST_TETHERED = 1 << 30,
    SOURCE_JACK,
    SOURCE_ALSA,
};

/* Whether the input is a client of OSC, tethered or not. */
static inline bool source_is_client(uint32_t source)
{
    return source <= SOURCE_LAST_TETHERED;
}

/* A key as it was pressed. The key may be fractional, and the velocity runs from 0 to 1. */
struct held_key {
    double key, velocity;
    uint32_t source;
};

/* A key that mono and legato modes can return to. In a zone, its channel is a member. */
struct mono_key {
    struct held_key key;
    uint32_t channel;
};

/* What system-exclusive messages set for a whole port. Each of its channels has a copy. */
struct master_controls {
    double volume;                     /* 0 to 1 */
    double balance;                    /* -1 to 1 */
    double coarse_tuning, fine_tuning; /* semitones */
};

/* The pitch wheel and the channel pressure. */
struct bending {
    double bend; /* -1 to 1 */
    double pressure;
    uint32_t source; /* the input that last sent either */
};

/* What a channel remembers of notes and pedals that may be over. */
struct past {
    double hz;               /* the last note's pitch, for a portamento after it has ended */
    uint64_t order;          /* the `order` of that note's slot */
    double pedal_change_end; /* by link_clock(); until then, the sustain pedal catches nothing */
};

/* What is being played on a channel. It holds no references, so it can be copied freely. */
struct playing {
    double controllers[CONTROLLERS]; /* 0 to 1 */
    uint32_t movers[CONTROLLERS];    /* the input that last moved each, which matters for pedals */
    struct bending bending;
    bool glide_time_is_set; /* controller 5 has moved, and overrides patch.glide */
    bool glide_is_reset; /* controller 65 was reset, so patch.glide alone applies until it moves */
    bool is_blown; /* the breath controller has been above 0, and so plays sustained instruments */
    double glide_from_hz; /* from Portamento Control, for the next note alone; otherwise 0 */
    double glide_from_key;
    struct past past;
    struct mono_key keys[KEYS]; /* the zone's keys held in mono or legato mode, newest last */
    size_t key_count;
};

/* All but `playing` is the channel's configuration. */
struct channel {
    struct patch *patch;
    double output; /* the first of its own, or ALL_OUTPUTS; further ports use that of the first */
    uint32_t manager;            /* the manager of its zone, or the channel's own index */
    struct nrpn_positions nrpns; /* of the parameters that the patch has maps for */
    struct master_controls master;
    double bend_range, coarse_tuning, fine_tuning; /* semitones */
    double octave_tuning[12];  /* offsets in semitones for C, C sharp and so on */
    bool is_general, is_drums; /* in General MIDI mode; and there a channel for drums */
    bool is_mono;              /* Mono On has come, which makes a poly patch mono */
    struct playing playing;
};

/* Whether a channel can manage an MPE zone, as the first and the last of a port can. */
static inline bool channel_may_manage(uint32_t channel)
{
    return channel % CHANNELS == 0 || channel % CHANNELS == CHANNELS - 1;
}

/* Whether a controller that is a switch or a pedal is on, which it is from the MIDI value 64. */
static inline bool channel_switch_is_on(const struct channel *channel, enum controller controller)
{
    return channel->playing.controllers[controller] >= 0.5;
}

/* Returns the mode in which a channel plays a part of a patch. */
enum play_mode channel_mode(const struct channel *manager, const struct patch *patch,
                            uint32_t part);

/* Returns a controller's position, from 0 to 1, before any message has moved it. */
double controller_default(uint32_t controller);

/* Gives a channel its defaults, and a new default patch that the caller must release. */
void channel_init(struct channel *channel, uint32_t index, double bend_range);

/* Gives a channel its defaults again, but keeps its patch and its output. */
void channel_reset(struct channel *channel, uint32_t index, double bend_range);

/* Leaves nothing played, and every controller at its default. */
void playing_clear(struct playing *playing);

void playing_lift_pedals(struct playing *playing);

/* Drops the keys, and the pedals and bends of MIDI devices, which may not be held later. */
void playing_let_go(struct playing *playing);

/*
 * Makes a channel like an `earlier` one that was let go of, but for its patch, its output, its
 * keys, and the pedals and bends that are held on a MIDI device now.
 */
void channel_return(struct channel *channel, const struct channel *earlier);
