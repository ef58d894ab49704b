/* What the sources that build on a partial table share with the plain one. Audio thread. */
#pragma once

#include "engine/voices/knot.h"

/* Gives the voice the partials of the note's table, with their phases. */
REALTIME void shape_start(struct voice *voice, const struct note_start *note);

/* Writes the table's amplitudes and ratios at a morph, as far as they are stale. */
REALTIME void shape_read(const struct voice *voice, const struct partial_table *table, float morph,
                         enum staleness stale);
