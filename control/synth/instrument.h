/*
 * The playable instrument: sixteen channels, their patches and controllers, and the notes on them.
 * Control thread. Channels count from 0 here, and arguments have been validated.
 *
 * Under MPE a member channel has only its notes' bend, pressure and timbre. Its patch, pedals and
 * other controllers are those of its zone's manager.
 */
#pragma once

#include "control/base/limits.h"
#include "control/model/tuning.h"
#include "control/synth/voice_allocator.h"

/* Who played a note. The ALSA sequencer's ports have numbers from SOURCE_ALSA up. */
enum {
    SOURCE_OSC,
    SOURCE_JACK,
    SOURCE_ALSA,
};

enum controller {
    CC_WHEEL = 1,
    CC_GLIDE_TIME = 5,
    CC_VOLUME = 7,
    CC_PAN = 10,
    CC_EXPRESSION = 11,
    CC_SUSTAIN = 64,
    CC_GLIDE = 65,
    CC_SOSTENUTO = 66,
    CC_TIMBRE = 74,
};

struct held_key {
    double key, velocity;
    uint32_t source;
};

struct channel {
    struct patch *patch;
    double controllers[CONTROLLERS]; /* 0 to 1 */
    double bend;                     /* -1 to 1 */
    double bend_range;               /* semitones */
    double pressure;
    double coarse_tuning, fine_tuning; /* semitones */
    double octave_tuning[12];          /* semitones, from C */
    bool glide_time_is_set;            /* by its controller, in place of the patch's */
    uint32_t manager;                  /* itself, unless it is a member of a zone */
    uint32_t pedal_source, bend_source;
    double last_hz;             /* of the last note, where a portamento starts */
    struct held_key keys[KEYS]; /* in mono and legato: those that are down, the newest last */
    size_t key_count;
};

struct instrument {
    struct voice_allocator voices;
    struct channel channels[CHANNELS];
    struct tuning tuning;
    struct patch *programs[PROGRAMS]; /* NULL where a program change is ignored */
    double default_bend_range;
};

void instrument_init(struct instrument *instrument, struct engine_link *link, double bend_range);
void instrument_free(struct instrument *instrument);

/* The channel gets a copy. Notes that are sounding keep the patch that they began with. */
void instrument_set_patch(struct instrument *instrument, uint32_t channel,
                          const struct patch *patch);

/* The program gets a copy, or nothing for NULL. */
void instrument_set_program(struct instrument *instrument, size_t program,
                            const struct patch *patch);

/* The keys of a note itself, with offsets into struct note. */
struct field_table note_table(void);

/* Sets a key of the note itself, or gives it its own value for a key of its patch. */
bool note_assign(struct note *note, const char *key, const char *value, struct error *error);

/* The channel whose patch and controllers apply. */
struct channel *instrument_manager(struct instrument *instrument, uint32_t channel);

/* Whether a channel's messages reach this note: it is the note's own, or manages its zone. */
bool instrument_reaches(const struct instrument *instrument, uint32_t channel,
                        const struct note *note);

/* What the note comes to now. A key that the tuning leaves out gets 0 Hz. */
void instrument_evaluate(const struct instrument *instrument, struct note *note,
                         const struct patch *patch, bool key_is_down, struct note_sound *sound);

/* Brings sounding notes up to date, after a change to a channel, its patch or the tuning. */
void instrument_refresh(struct instrument *instrument, uint32_t channel);
void instrument_refresh_all(struct instrument *instrument);
void instrument_refresh_note(struct instrument *instrument, struct voice_slot *slot,
                             double glide_seconds);

/* Starts a note under a patch, without portamento, as held or as pedalled. */
void instrument_resume(struct instrument *instrument, struct note note, struct patch *patch,
                       enum voice_state state);

/* For a new engine: starts the held and pedalled notes again, and forgets the rest. */
void instrument_restart(struct instrument *instrument);

/* What a controller is before it has been moved. */
double controller_default(uint32_t controller);

/* As at start, with a plain patch of its own. */
void channel_init(struct channel *channel, uint32_t index, double bend_range);

/* Gives the zone of channel 0 or 15 that many members, at the other zone's cost. */
void instrument_set_zone(struct instrument *instrument, uint32_t manager, uint32_t members);
