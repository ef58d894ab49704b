/*
 * The feed of changes, from which subscribers and OSCQuery's listeners are told. Control thread.
 *
 * Changes are found by comparing the values with their last readings. So it does not matter what
 * made a change, and a flood of changes causes few messages.
 */
#pragma once

#include "control/commands/value_groups.h"

/* A channel's patch as it was at the last comparison, as far as its reading does not hold it. */
struct seen_patch {
    struct patch *patch; /* retained, so that no other patch can be given its address */
    uint64_t revision, edits;
    struct partial_list partials, targets;
    struct buffer lines; /* each other key that is not listed, and its value, as texts */
};

/* A zeroed one has seen nothing. */
struct feed {
    struct readings *readings;
    struct seen_patch patches[CHANNELS];

    /* Optional. It gets every change, as a message to the value's own address. */
    void (*listener)(void *context, const struct message *change);
    void *context;
};

/* Tells the subscribers and the listener of all that has changed since the last call. */
void feed_compare(struct feed *feed, struct control *control);

/* Frees what the feed has seen. */
void feed_forget(struct feed *feed);
