/*
 * The rows that /bank/... addresses, sorted by what they cost. Audio thread.
 *
 * A row is idle (silent, and not visited at all), paged (steady or on a long ramp or glide; see
 * pages.h), in lockstep (driven by lists; see lockstep.h) or moving (near a corner or touched in
 * this block, and rendered by itself). A command other than a list wakes the rows that it names
 * into the moving list, and the end of each block sorts out again those that have found a course.
 *
 * Of the wired rows, only those with AM alone are paged. Before any other is rendered, all rows
 * that feed buses are brought up to the same frame, in the order of the buses, so a chain of
 * modulators has no delay.
 *
 * Where a sounding row cannot ramp to its new state (it is cleared and reused, changes outputs or
 * waveform, or jumps out of the band), a copy of it, a ghost, fades out in its place.
 */
#pragma once

#include "engine/bank/lockstep.h"
#include "engine/bank/pages.h"
#include "engine/bank/row.h"
#include "engine/mix/governor.h"
#include "engine/shared/batch.h"

enum row_class {
    ROW_IDLE,
    ROW_PAGED,
    ROW_LOCKSTEP,
    ROW_MOVING,
};

/* A clear or a panic starts a new era, and idle rows catch up with it when they are next woken. */
struct row_status {
    uint64_t era;
    enum row_class class;
    bool shed;
    bool is_listed; /* in the moving list, where a row that joins a group stays for that block */
};

struct bank {
    const struct phase_design *design;
    struct mixer *mixer;
    struct placement home; /* where a row sounds by default */
    struct row *rows;
    struct row_status *status; /* per row */
    struct pages pages;
    struct lockstep lockstep;
    uint64_t next_break_up; /* the first frame on which another resting group may be broken up */
    uint32_t *moving;
    uint32_t moving_count;
    struct modulation *modulations, *ghost_modulations; /* one for each row and for each ghost */
    struct row *feeders[BUSES]; /* for each bus, the moving rows and ghosts that feed it */
    bool feeders_are_listed;
    struct row *ghosts;
    uint32_t ghost_count, ghost_capacity;
    uint64_t era;       /* the present era */
    uint64_t clear_era; /* the era that the last clear started */
    uint32_t sounding;  /* how many rows and ghosts sounded at the end of the last block */
    uint32_t shed_in_lockstep;
    uint64_t sound_end; /* if no row sounds, none has since this frame */

    uint32_t *ranks; /* per row; 0 if it is silent anyway, or in lockstep */
    struct census census;
    uint32_t reach;  /* all ranks from this row on are 0 */
    uint32_t floor;  /* the lowest rank that sounds */
    uint32_t shed;   /* how many rows are below the floor, other than those in lockstep */
    uint32_t sweep;  /* the present floor has yet to be applied to the rows before this one */
    uint32_t stride; /* how many rows it is applied to in each block */
};

/* Starts to fetch a row that a command will soon need. */
REALTIME void bank_expect(const struct bank *bank, uint32_t index);

/*
 * These apply the commands for TARGET_ROWS, TARGET_WIRING and TARGET_BANK. `frame` lies in the
 * mixer's block and is not before that of the previous command.
 */
REALTIME void bank_change_rows(struct bank *bank, const struct op *op, uint64_t frame);
REALTIME void bank_rewire(struct bank *bank, const struct op *op, uint64_t frame);
REALTIME void bank_fade_all(struct bank *bank, const struct op *op, uint64_t frame);

/* Sets the lowest rank that sounds. The rows follow over the next `blocks` blocks. */
REALTIME void bank_set_floor(struct bank *bank, uint32_t floor, uint32_t blocks);

/*
 * The caller renders the pages and the rows in lockstep between these two. The second takes all
 * other rows to the end of the block, and finishes the mixer.
 */
REALTIME void bank_prepare(struct bank *bank);
REALTIME void bank_render(struct bank *bank);
