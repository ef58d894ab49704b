/* What a voice takes its partials from, and its place in them. Only the control thread calls it. */
#pragma once

#include "control/synth/voice_allocator.h"

/*
 * The partial table or the track set that a note plays. Notes that began with the same patch and
 * values use one timbre, so that a chord builds its table only once. A measured note has its own.
 * It is an asset (asset.h).
 */
struct timbre {
    struct partial_table *table;
    uint64_t revision; /* this and the next four are what the table was built from */
    uint32_t shape, target, partials, frame;
    double measured_hz; /* the pitch that a measured note was blended for; otherwise 0 */
    struct track_set *tracks;
    struct wavetable *wavetable; /* the table points into it */
};

/* Returns a reference to the timbre for a part of a patch, which it builds if no voice has it. */
struct timbre *timbre_find(const struct voice_allocator *allocator, const struct patch *whole,
                           uint32_t part, const struct note_sound *sound);

/* Returns the playhead of a new note. Tracks that play backwards from 0 start at their end. */
struct note_seek timbre_first_seek(const struct voice_slot *slot);

/* A new track.position moves a sounding note by the difference, so a controller can scrub. */
void timbre_follow_transport(struct voice_allocator *allocator, struct voice_slot *slot,
                             const struct transport *wanted);
