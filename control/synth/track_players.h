/*
 * The slots that play track sets for the /track/... messages. Only the control thread calls this.
 *
 * Each slot has two voices of the engine, so that one can fade out while the other starts. The
 * engine does not report a slot's position: it is worked out here, by the same formula.
 */
#pragma once

#include "control/base/limits.h"
#include "control/model/tracks/slot_values.h"
#include "control/synth/engine_link.h"

enum {
    MAX_SLOTS_BREAKPOINTS = 1 << 27,
};

struct player {
    struct file_ref tracks;
    struct player_values values;
    double since;   /* the link_clock() at which the position in `values` was true */
    uint32_t voice; /* which of the slot's two voices started last */
    struct track_set
        *voice_sets[2]; /* a reference to the set that each voice may still be reading */
    uint64_t stopped;   /* the frame on which the last voice that was stopped has faded out */
    uint64_t loads;     /* how many times the slot has got different tracks */
    bool was_to_play;   /* a state had it playing, but its file is missing; later saves keep that */
};

struct players {
    struct engine_link *link;
    struct player slots[TRACK_SLOTS];
};

void players_init(struct players *players, struct engine_link *link);
void players_free(struct players *players);

/* Returns a slot's values, with the position and `playing` brought up to the present. */
struct player_values players_values(const struct players *players, uint32_t slot);

/*
 * Fails if `set`, in place of the slot's tracks, would take all slots past MAX_SLOTS_BREAKPOINTS.
 */
bool players_have_room(const struct players *players, uint32_t slot, const struct track_set *set,
                       struct error *error);

/* Stops the slot, and gives it a reference to `tracks`, which may be empty, at position 0. */
void players_load(struct players *players, uint32_t slot, const struct file_ref *tracks);

/*
 * Gives a slot new values, and starts or stops it as `values.playing` says. That may be true only
 * if the slot has tracks. A slot that is started where it would end begins from the other end.
 */
void players_change(struct players *players, uint32_t slot, struct player_values values);

/* Lets the voices that stopped a while ago drop the tracks that their slots no longer have. */
void players_drop_files(struct players *players);

void players_stop_all(struct players *players);

/* Starts the playing slots again on a new engine. */
void players_resend(struct players *players);

/* Returns how many slots are playing. */
uint32_t players_playing(const struct players *players);

/* Returns the frame by which all slots have ended, apart from those that loop or are frozen. */
uint64_t players_end(const struct players *players);
