/* Leaves out the keys of a huge chord whose voices its later keys would steal. Control thread. */
#pragma once

#include "control/commands/control.h"
#include "control/dispatch/parcel.h"

/* Whether the item is a /note/on. Consecutive ones are a chord. */
bool item_is_of_chord(const struct parcel_item *item);

/*
 * Returns how many keys of the chord that starts at `first` need not be pressed, and leaves the
 * voices as those keys would have. It is 0 unless they would use all voices several times over.
 */
size_t chord_skip_stolen(struct control *control, const struct parcel_item *first,
                         const struct parcel_item *end);
