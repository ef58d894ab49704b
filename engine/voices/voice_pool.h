/* All the voices. The control thread decides which one plays what. Audio thread. */
#pragma once

#include "engine/shared/batch.h"
#include "engine/shared/index_stripe.h"
#include "engine/voices/head_start.h"

/* What sounds at the end of a block. */
struct voice_pool_tally {
    uint32_t voices, notes, rows, shed_rows, yielded_tracks;
};

struct voice_pool {
    struct voice_context context;
    struct beat_line clock; /* every context points here */
    struct voice *voices;   /* one that has reached its end is silent and free */
    uint32_t count;
    uint32_t notes; /* how many are for notes; the rest play the track slots */
    struct voice_pool_tally tally;
    struct head_start head_start;
};

/* `frame` lies in the mixer's block and is not before that of the previous command. */
REALTIME void voice_pool_apply(struct voice_pool *pool, const struct op *op, uint64_t frame);

/* Replaces the clock's line, for the knots that are worked out from `frame` on. */
REALTIME void voice_pool_set_clock(struct voice_pool *pool, const struct beat_line *line,
                                   uint64_t frame);

/*
 * Renders a stripe of the voices to the end of the block. Different stripes may be rendered at the
 * same time, in different contexts.
 */
REALTIME struct voice_pool_tally voice_pool_render(const struct voice_pool *pool,
                                                   const struct voice_context *context,
                                                   struct index_stripe stripe);
REALTIME void voice_pool_tally_add(struct voice_pool_tally *total, struct voice_pool_tally part);

/* Adds the rows of the sounding voices to a census. */
REALTIME void voice_pool_count(const struct voice_pool *pool, struct census *census);
