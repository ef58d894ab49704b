/* All the voices. The control thread decides which one plays what. Audio thread. */
#pragma once

#include "engine/shared/batch.h"
#include "engine/shared/index_stripe.h"
#include "engine/voices/voice.h"

/* What sounds at the end of a block. */
struct choir_tally {
    uint32_t voices, notes, rows, shed_rows, yielded_tracks;
};

struct choir {
    struct voice_context context;
    struct voice *voices; /* one that has reached its end is silent and free */
    uint32_t count;
    uint32_t notes; /* how many are for notes; the rest play the track slots */
    struct choir_tally tally;
};

/* `frame` lies in the mixer's block and is not before that of the previous command. */
REALTIME void choir_apply(struct choir *choir, const struct op *op, uint64_t frame);

/* To the end of the block. Different portions may be rendered at once, in different contexts. */
REALTIME struct choir_tally choir_render(const struct choir *choir,
                                         const struct voice_context *context,
                                         struct portion portion);
REALTIME void choir_tally_add(struct choir_tally *total, struct choir_tally part);

/* Adds the rows of the sounding voices. */
REALTIME void choir_count(const struct choir *choir, struct census *census);
