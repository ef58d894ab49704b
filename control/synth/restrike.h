/*
 * Treats a key that is struck while it still rings as one string. Control thread only.
 *
 * Two voices on one pitch add or cancel as their phases fall, so the new voice takes its phases
 * from the old. If the strike is nearly as strong as what rings, the new voice replaces the old in
 * phase, and is made no weaker than it. A softer strike sounds beside the old voice, a quarter of a
 * cycle apart, where only their powers add. So a key has at most two voices, and is never softer
 * than either strike nor 1.8 dB louder than the loudest.
 */
#pragma once

#include "control/synth/ensemble.h"

struct restrike {
    const struct voice_slot *earlier; /* the voice to take phases from, or NULL */
    struct note_join join;
    double seconds; /* of the crossfade */
};

/*
 * Call this before starting a note. It ends the voices that the note replaces, and may raise its
 * velocity, in which case it works out `sound` again.
 */
struct restrike restrike_prepare(struct ensemble *ensemble, struct note *note,
                                 struct note_sound *sound);

/* Call this with the note's slot once it has started. */
void restrike_finish(struct ensemble *ensemble, struct voice_slot *slot, struct restrike restrike);
