/*
 * The clients that have asked to be told of the status and of changes. Control thread.
 *
 * Changes are found by comparing the synthesizer with a copy, twenty times a second. So it does not
 * matter what made a change, and a flood of changes causes few messages.
 */
#pragma once

#include "control/model/reverb_design.h"
#include "control/osc/peer.h"
#include "control/synth/ensemble.h"
#include "control/synth/track_players.h"

enum {
    MAX_SUBSCRIBERS = 32
};

struct subscriber {
    struct peer peer;
    struct peer asker;          /* who last renewed it, perhaps from another port */
    double expiry, next_report; /* times on the clock of engine_link.seconds */
    double interval;            /* seconds between status reports, or 0 for none */
};

struct patch_copy {
    struct patch *patch; /* retained, so that no other patch can be given its address */
    uint64_t revision;
    struct patch_values values;
};

/* A zeroed struct has no subscribers. */
struct subscribers {
    struct subscriber items[MAX_SUBSCRIBERS];
    size_t count;
    double next_comparison;
    struct patch_copy patches[CHANNELS];
    struct player_values players[TRACK_SLOTS];
    uint64_t loads[TRACK_SLOTS];
    int analysed[TRACK_SLOTS];
    double gain, outputs[CHANNELS];
    struct reverb_values reverb;
};

struct control;

/* Adds a subscriber, or renews its subscription. Returns false if there is no room. */
bool subscribers_add(struct control *control, const struct peer *peer, double seconds,
                     double interval);

/* Ends the peer's subscription, and those that the running call's sender asked for. */
void subscribers_remove(struct control *control, const struct peer *peer);

/* Sends what is due. Returns in how many seconds to call again, which may be infinite. */
double subscribers_serve(struct control *control);

void subscribers_free(struct subscribers *all);
