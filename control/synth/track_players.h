/*
 * The slots that /track/... addresses. Control thread.
 *
 * A slot plays through a voice of the engine, and has two, so that one can fade out while the
 * other starts. Its position is worked out here by the same formula as there, and is never
 * reported back.
 */
#pragma once

#include "control/base/field.h"
#include "control/base/limits.h"
#include "control/model/track_ref.h"
#include "control/synth/engine_link.h"

enum {
    MAX_SLOTS_BREAKPOINTS = 1 << 27,
};

/* All there is to save of a slot. */
struct player_values {
    struct transport transport;
    double transpose, gain, pan;
    bool playing;
};

struct player {
    struct track_ref tracks;
    struct player_values values;
    double since;               /* the link's clock when the position was that of `values` */
    uint32_t voice;             /* which of the two it used last */
    struct track_set *heard[2]; /* what each may still be reading */
    uint64_t loads;             /* how often its tracks have changed */
    struct buffer upload;       /* the part of a file that has arrived */
};

struct players {
    struct engine_link *link;
    struct player slots[TRACK_SLOTS];
};

/* The keys of /track/set, with offsets into struct player_values. */
struct field_table player_table(void);

void players_init(struct players *players, struct engine_link *link);
void players_free(struct players *players);

/* The values of a slot as they are now. */
struct player_values players_values(const struct players *players, uint32_t slot);

bool players_have_room(const struct players *players, uint32_t slot, const struct track_set *set,
                       struct error *error);

/* Stops the slot and gives it a share of other tracks, or none, at position 0. */
void players_load(struct players *players, uint32_t slot, const struct track_ref *tracks);

/* Only a slot with tracks may be playing. One that starts at its end goes back to its start. */
void players_change(struct players *players, uint32_t slot, struct player_values values);

void players_stop_all(struct players *players);

/* For a new engine. */
void players_resend(struct players *players);

uint32_t players_playing(const struct players *players);

/* The frame by which the slots that will end by themselves have done so. */
uint64_t players_end(const struct players *players);
