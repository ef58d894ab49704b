/* What a voice takes its partials from, and its place in them. Only the control thread calls it. */
#pragma once

#include "control/synth/voice_allocator.h"

struct recipe;

/*
 * The partial table or the track set that a note plays. Notes that began with the same patch and
 * values use one timbre, so that a chord builds its table only once. Measured notes must also have
 * the same pitch and dynamic. It is an asset (asset.h).
 *
 * A table is built only when its batch is about to be sent. A note that a later one on the same
 * sample has stolen by then never sounds, and so gets none.
 */
struct timbre {
    const struct partial_table *table; /* it is empty until it is built */
    struct recipe *recipe;             /* what to build it from; NULL once that is decided */

    /* These tell timbres apart. The addresses, of a patch and its files, are only compared. */
    const void *made_from[6];
    uint64_t revision;
    uint32_t shape, target, partials, frame;
    double measured_hz, dynamic; /* what a measured note was blended for; otherwise 0 */
    struct track_set *tracks;
    struct wavetable *wavetable; /* the table points into it */
};

/* Returns a reference to the timbre for a part of a patch, which is new if no voice has it. */
struct timbre *timbre_find(struct voice_allocator *allocator, const struct patch *whole,
                           const struct note_sound *sound);

/* Tells the timbre of a start in the open batch, which it completes when it builds its table. */
void timbre_add_start(struct timbre *timbre, const struct note_start *start);

/*
 * Builds the table now, if it is still to be built, and sets `partials` in its voices' slots.
 * Without enough memory the table stays empty, and its notes are dropped.
 */
void timbre_build(struct timbre *timbre);

/* Returns the playhead of a new note. Tracks that play backwards from 0 start at their end. */
struct note_seek timbre_first_seek(const struct voice_slot *slot);

/* A new track.position moves a sounding note by the difference, so a controller can scrub. */
void timbre_follow_transport(struct voice_allocator *allocator, struct voice_slot *slot,
                             const struct transport *wanted);
