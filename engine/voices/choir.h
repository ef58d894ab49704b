/* All the voices. The control thread decides which one plays what. Audio thread. */
#pragma once

#include "engine/batch.h"
#include "engine/voices/voice.h"

struct choir {
    struct voice_context context;
    struct voice *voices; /* one that has reached its end is silent and free */
    uint32_t count;
    uint32_t notes; /* how many are for notes; the rest play the track slots */

    /* At the end of the last block. */
    uint32_t sounding, sounding_notes, sounding_rows, shed_rows, yielded_tracks;
};

/* `frame` lies in the mixer's block and is not before that of the previous command. */
REALTIME void choir_apply(struct choir *choir, const struct op *op, uint64_t frame);

/* Renders every voice to the end of the mixer's block. */
REALTIME void choir_render(struct choir *choir);

/* Adds the rows of the sounding voices. */
REALTIME void choir_count(const struct choir *choir, struct census *census);
