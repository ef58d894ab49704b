/*
 * PAGE_ROWS consecutive rows that move in lockstep, as columns. lockstep.h says when rows are kept
 * so. Audio thread.
 *
 * Changes are plain loops over lanes, for the compiler to vectorise. They do not skip the lanes
 * that have no member, whose gains are zero.
 */
#pragma once

#include "engine/bank/row.h"
#include "engine/mix/governor.h"

#define MIXED_ROUTES UINT32_MAX

/* All values are those on the frame `now`, and the page counts its frames from there. */
struct row_group {
    struct page page; /* its levels and slopes are `heard` and `heard_slope` times the gains */
    uint64_t target_step[PAGE_ROWS]; /* in turns */
    float steepness[PAGE_ROWS];      /* the size of the page's curve */
    uint32_t glide_left[PAGE_ROWS];  /* frames */
    uint32_t ramp_left[PAGE_ROWS];   /* frames, for `amp` and `heard` */
    float amp[PAGE_ROWS], amp_slope[PAGE_ROWS], target_amp[PAGE_ROWS];
    float heard[PAGE_ROWS], heard_slope[PAGE_ROWS]; /* the same as `amp`, but for shedding */
    float kept[PAGE_ROWS];                          /* 0 for a row that is shed, otherwise 1 */
    float gain[2][PAGE_ROWS];                       /* both 0 in a lane that has no member */
    uint8_t output[PAGE_ROWS];
    bool is_member[PAGE_ROWS];

    uint64_t now;
    uint64_t rendered_to; /* not before `now`, and not after `corner` */
    uint64_t corner;      /* the next end of a ramp or glide, or NEVER */
    uint64_t last_list;   /* the frame of the last list that named any of its rows */
    uint32_t members, sounding, shed;
    uint32_t route;       /* that of all its members, or MIXED_ROUTES */
    uint32_t bits;        /* the size of its longest windows */
    uint32_t steep;       /* how many sounding lanes are too steep for those */
    uint32_t floor;       /* the governor's floor when `kept` was set */
    bool is_retuned;      /* the members' own accumulators no longer tell their phases */
    bool needs_review;    /* the page's levels and the fields from `corner` to `steep` are stale */
    bool members_changed; /* `route` is stale */
    bool is_active;
};

/* Some consecutive lanes of a group. `row` is the number of the row in lane 0. */
struct lanes {
    uint32_t row, first, count;
};

/* Takes over a row, whose `now` is the group's. */
REALTIME void group_join(struct row_group *group, uint32_t lane, const struct row *row,
                         const struct phase_design *design);

/* Gives a row its state on `frame`, which lies from `now` to the corner, and frees its lane. */
REALTIME void group_leave(struct row_group *group, uint32_t lane, struct row *row, uint64_t frame,
                          const struct phase_design *design);

/* Makes every level 0 from `now` on. The caller removes what has been rendered past that. */
REALTIME void group_silence(struct row_group *group);

/* Frees every lane, and gives the rows nothing back. */
REALTIME void group_empty(struct row_group *group);

/* Moves `now` forwards, at most to the corner. */
REALTIME void group_advance(struct row_group *group, uint64_t frame);

/* These three apply the items of OP_TUNE, OP_AMP and OP_FRAME at `now`. */
REALTIME void group_tune(struct row_group *group, struct lanes lanes,
                         const struct phase_step *steps, const struct phase_design *design);
REALTIME void group_ramp(struct row_group *group, struct lanes lanes, const double *amps,
                         uint32_t frames, uint32_t floor);
REALTIME void group_follow_frame(struct row_group *group, struct lanes lanes,
                                 const struct frame_item *items, uint32_t frames, uint32_t floor,
                                 const struct phase_design *design);

/* Sheds or restores rows over what is left of their ramps, or over `frames` if they have none. */
REALTIME void group_follow_floor(struct row_group *group, uint32_t first_row, uint32_t floor,
                                 uint32_t frames);

/* Brings the page and the derived fields up to date, if anything has changed. */
REALTIME void group_review(struct row_group *group);

/* These add a reviewed group, or one of its lanes, to a window that starts no earlier than `now`.
 */
REALTIME void group_mix(struct row_group *group, struct mixer *mixer, struct window_sum *sum,
                        const struct row_group *next);
REALTIME void group_mix_lane(const struct row_group *group, uint32_t lane, struct mixer *mixer,
                             struct window_sum *sum);
