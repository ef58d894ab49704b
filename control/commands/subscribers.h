/*
 * Those who have asked to hear of the status and of changes. Control thread.
 *
 * Changes are found by comparing with a copy, twenty times a second. So it does not matter what
 * made them, and a flood of them comes out as a trickle.
 */
#pragma once

#include "control/osc/peer.h"
#include "control/synth/instrument.h"
#include "control/synth/track_players.h"

enum {
    MAX_SUBSCRIBERS = 32
};

struct subscriber {
    struct peer peer;
    double expiry, next_report; /* on the link's `seconds` */
    double interval;            /* 0 for no reports */
};

struct patch_copy {
    struct patch *patch; /* shared, so that no other can get its address */
    uint64_t revision;
    struct patch_values values;
};

/* Zeroed, there are none. */
struct subscribers {
    struct subscriber items[MAX_SUBSCRIBERS];
    size_t count;
    double next_look;
    struct patch_copy patches[CHANNELS];
    struct player_values players[TRACK_SLOTS];
    uint64_t loads[TRACK_SLOTS];
    double gain;
};

struct control;

/* Adds or renews. False if there is no room. */
bool subscribers_add(struct control *control, const struct peer *peer, double seconds,
                     double interval);
void subscribers_remove(struct subscribers *all, const struct peer *peer);

/* Sends what is due. Returns in how many seconds to call again, which may be infinite. */
double subscribers_serve(struct control *control);

void subscribers_free(struct subscribers *all);
