/*
 * The ensemble: sixteen MIDI channels, their patches and controllers, and the notes on
 * them. Only the control thread calls it. Channels count from 0 here, and callers have validated
 * all arguments.
 *
 * An MPE zone is a manager channel and its member channels. A member carries only the bend,
 * pressure and timbre of its notes; the patch, the pedals and the other controllers are the
 * manager's. A channel outside any zone is its own manager.
 *
 * A MIDI file may use further ports. Each adds sixteen channels after those of the port before it.
 */
#pragma once

#include "control/base/limits.h"
#include "control/model/output_list.h"
#include "control/model/tuning.h"
#include "control/synth/midi_message.h"
#include "control/synth/voice_allocator.h"

#define NO_ZONE UINT32_MAX

/* The input that a message came from. ALSA sequencer ports have numbers from SOURCE_ALSA up. */
enum {
    SOURCE_OSC,
    SOURCE_JACK,
    SOURCE_ALSA,
};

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

struct channel {
    struct patch *patch;
    double output; /* the first of its own, or ALL_OUTPUTS; further ports use that of the first */
    double controllers[CONTROLLERS]; /* 0 to 1 */
    struct nrpn_positions nrpns;
    struct master_controls master;
    double bend;       /* -1 to 1 */
    double bend_range; /* semitones */
    double pressure;
    double coarse_tuning, fine_tuning; /* semitones */
    double octave_tuning[12];          /* offsets in semitones for C, C sharp and so on */
    bool glide_time_is_set;            /* controller 5 has moved, and overrides patch.glide */
    bool glide_is_reset; /* controller 65 was reset, so patch.glide alone applies until it moves */
    bool is_blown; /* the breath controller has been above 0, and so plays sustained instruments */
    bool is_general, is_drums; /* in General MIDI mode; and there a channel for drums */
    bool is_mono;              /* Mono On has come, which makes a poly patch mono */
    uint32_t manager;          /* the manager of its zone, or the channel's own index */
    uint32_t pedal_source;     /* the input that last moved a pedal */
    double pedal_change_end;   /* by link_clock(); until then, the sustain pedal catches nothing */
    uint32_t bend_source;      /* the input that last sent a bend or a channel pressure */
    double last_hz;            /* the last note's pitch, for a portamento after it has ended */
    uint64_t last_order;       /* the `order` of that note's slot */
    double glide_from_hz;      /* from Portamento Control, for the next note alone; otherwise 0 */
    double glide_from_key;
    struct mono_key keys[KEYS]; /* the zone's keys held in mono or legato mode, newest last */
    size_t key_count;
};

struct ensemble {
    struct voice_allocator voices;
    struct channel *channels;
    uint32_t channel_count; /* CHANNELS for each port */
    struct tuning tuning;
    struct patch *programs[ALL_PROGRAMS]; /* counted references; NULL where a change is ignored */
    double default_bend_range;
};

void ensemble_init(struct ensemble *ensemble, struct engine_link *link, double bend_range);
void ensemble_free(struct ensemble *ensemble);

/* Adds a port, whose channels have default patches. Pointers to channels become invalid. */
void ensemble_add_port(struct ensemble *ensemble);

/* Removes every port but the first, and cuts their notes. */
void ensemble_drop_ports(struct ensemble *ensemble);

/* Whether a channel can manage an MPE zone, as the first and the last of a port can. */
static inline bool channel_may_manage(uint32_t channel)
{
    return channel % CHANNELS == 0 || channel % CHANNELS == CHANNELS - 1;
}

/* Whether a controller that is a switch or a pedal is on, which it is from the MIDI value 64. */
static inline bool channel_switch_is_on(const struct channel *channel, enum controller controller)
{
    return channel->controllers[controller] >= 0.5;
}

/* Returns the mode in which a channel plays a part of a patch. */
enum play_mode channel_mode(const struct channel *manager, const struct patch *patch,
                            uint32_t part);

/* Gives the channel a copy of the patch. Sounding notes keep the patch that they began with. */
void ensemble_set_patch(struct ensemble *ensemble, uint32_t channel, const struct patch *patch);

/* Retains the patch for a program change to select. NULL empties the program. */
void ensemble_set_program(struct ensemble *ensemble, size_t program, struct patch *patch);

/* The named parameters of a note, such as "freq" and "amp", with offsets into struct note. */
struct field_table note_table(void);

/* Sets a parameter from note_table(), or overrides a key of the patch for this note alone. */
bool note_assign(struct note *note, const char *key, const char *value, struct error *error);

/* Returns the channel whose patch and controllers apply to notes on `channel`. */
struct channel *ensemble_manager(struct ensemble *ensemble, uint32_t channel);

/* Returns the manager of the zone that a channel is in or manages, or NO_ZONE. */
uint32_t ensemble_zone_of(const struct ensemble *ensemble, uint32_t channel);

/* Whether the note is on `channel`, or in the zone that `channel` manages. */
bool ensemble_reaches(const struct ensemble *ensemble, uint32_t channel, const struct note *note);

/*
 * Works out the note's pitch and values from its patch, the controllers and the tuning. A key that
 * the tuning leaves out, or whose layer has gone, gets 0 Hz. While the key is down, this also
 * copies the bend, pressure and timbre of an MPE member channel into `note`.
 */
void ensemble_evaluate(const struct ensemble *ensemble, struct note *note,
                       const struct patch *patch, bool key_is_down, struct note_sound *sound);

/* Gives the notes that are held on a channel's patch its present partials. */
void ensemble_renew(struct ensemble *ensemble, uint32_t channel);

/* Brings sounding notes up to date, after a change to a channel, its patch or the tuning. */
void ensemble_refresh(struct ensemble *ensemble, uint32_t channel);
void ensemble_refresh_all(struct ensemble *ensemble);
void ensemble_refresh_note(struct ensemble *ensemble, struct voice_slot *slot,
                           double glide_seconds);

/* Does as ensemble_refresh(), but values other than the pitch take `seconds` to change. */
void ensemble_sweep(struct ensemble *ensemble, uint32_t channel, double seconds);

/* Starts a saved note again, without portamento. `state` is VOICE_HELD or VOICE_PEDALLED. */
void ensemble_resume(struct ensemble *ensemble, struct note note, struct patch *patch,
                     enum voice_state state);

/* Starts the held and pedalled notes again on a new engine, and forgets the released ones. */
void ensemble_restart(struct ensemble *ensemble);

/* Returns a controller's position, from 0 to 1, before any message has moved it. */
double controller_default(uint32_t controller);

/* Gives a channel its defaults, and a new default patch that the caller must release. */
void channel_init(struct channel *channel, uint32_t index, double bend_range);

/* Gives a channel its defaults again, but keeps its patch and its output. */
void channel_reset(struct channel *channel, uint32_t index, double bend_range);

/*
 * Makes a port's first or last channel the manager of the `members` channels next to it, and takes
 * them from the other zone if need be. With 0 members the zone ends.
 */
void ensemble_set_zone(struct ensemble *ensemble, uint32_t manager, uint32_t members);
