/*
 * The rows that lists are driving. Audio thread.
 *
 * The rows of one list start and end their ramps together, so they need not be visited one by one.
 * Each PAGE_ROWS consecutive rows have a group: a kernel page in which a row's lane is given by its
 * number. While a row is a member, the group holds its true state, with the phase in turns. A list
 * rewrites that state column by column, and the group's windows simply end at its next corner.
 *
 * Only plain sines below half the sample rate are members. A row leaves when anything but a list
 * changes it, or when its group has been left alone for a while. It then has an exact step and an
 * accumulator again.
 */
#pragma once

#include "engine/bank/row_group.h"
#include "engine/shared/batch.h"
#include "engine/shared/index_stripe.h"

enum {
    FEWEST_IN_LOCKSTEP = 32 /* shorter lists are applied row by row */
};

struct lockstep {
    const struct phase_design *design;
    struct row_group *groups; /* row r belongs to lane r % PAGE_ROWS of group r / PAGE_ROWS */
    uint32_t *active;         /* the numbers of the groups that have, or just had, members */
    uint32_t active_count;
    uint32_t floor; /* the lowest rank that sounds */
};

struct lockstep_tally {
    uint32_t sounding, shed;
    uint64_t last_corner; /* no group has fallen silent after this frame */
};

/* Whether a command is a list that groups can take. */
REALTIME bool lockstep_takes(const struct lockstep *lockstep, const struct op *op);

/* Brings the groups of a list's rows to `frame`, before any row joins for it or it is applied. */
REALTIME void lockstep_reach(struct lockstep *lockstep, struct mixer *mixer, const struct op *op,
                             uint64_t frame);

/*
 * Returns the first item of a list from `item` on that its group cannot take as things are, or the
 * list's count. That row must join, or leave and be changed by itself.
 */
REALTIME uint32_t lockstep_next_outsider(const struct lockstep *lockstep, const struct op *op,
                                         uint32_t item);

/* Makes the row of a list's item a member, if its state and the item allow that. */
REALTIME bool lockstep_join(struct lockstep *lockstep, const struct op *op, uint32_t item,
                            const struct row *row);

/* Applies a list to those of its rows that are members. */
REALTIME void lockstep_apply(struct lockstep *lockstep, const struct op *op, uint64_t frame);

/* Hands a member's state back to its row, whose `now` is then within the mixer's block. */
REALTIME void lockstep_leave(struct lockstep *lockstep, struct mixer *mixer, uint32_t index,
                             struct row *row);

REALTIME uint32_t lockstep_members(const struct lockstep *lockstep);

/*
 * Silences every member from `frame` on, after rendering its old course at least up to `end`. The
 * caller fades that sum out.
 */
REALTIME void lockstep_silence(struct lockstep *lockstep, struct mixer *mixer, uint64_t frame,
                               uint64_t end);

/* Readies the groups for rendering, once the block's commands have been applied. */
REALTIME void lockstep_prepare(struct lockstep *lockstep, struct mixer *mixer);

/* Returns the first row of a group that no list has named for a while, or UINT32_MAX. */
REALTIME uint32_t lockstep_find_resting(const struct lockstep *lockstep, uint64_t frame);

/* Returns how many lanes have to be rendered for a block that ends on `end`. */
REALTIME uint32_t lockstep_work(const struct lockstep *lockstep, uint64_t end);

/*
 * Renders the groups to the end of the mixer's block or beyond. Different stripes of the active
 * groups may be rendered at the same time, into different mixers.
 */
REALTIME void lockstep_render(const struct lockstep *lockstep, struct mixer *mixer,
                              struct index_stripe stripe);

REALTIME struct lockstep_tally lockstep_tally(const struct lockstep *lockstep);

/* Adds the members to a census. */
REALTIME void lockstep_count(const struct lockstep *lockstep, struct census *census);
