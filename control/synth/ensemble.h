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

#include "control/synth/channel.h"
#include "control/synth/voice_allocator.h"

#define NO_ZONE UINT32_MAX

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

/*
 * Makes a port's first or last channel the manager of the `members` channels next to it, and takes
 * them from the other zone if need be. With 0 members the zone ends.
 */
void ensemble_set_zone(struct ensemble *ensemble, uint32_t manager, uint32_t members);
