#include "engine/bank/lockstep.h"

/* Members' ramps are no longer than this, and a group that rests for as long is broken up. */
static uint32_t longest_frames(const struct lockstep *lockstep)
{
    return lockstep->design->rate / 2;
}

bool lockstep_takes(const struct lockstep *lockstep, const struct op *op)
{
    const bool ramps = op->code == OP_AMP || op->code == OP_FRAME;

    return op->count >= FEWEST_IN_LOCKSTEP &&
           (op->code == OP_TUNE || (ramps && op->frames <= longest_frames(lockstep)));
}

/* Some groups, and the frame that they are to be brought to. */
struct march {
    struct row_group *groups;
    const uint32_t *numbers; /* if NULL, the stripe picks among `groups` themselves */
    struct index_stripe stripe;
    uint32_t end; /* of the stripe */
    uint64_t frame;
    bool is_exact; /* they must not be left rendered beyond the frame */
};

static struct row_group *group_at(const struct march *march, uint32_t i)
{
    return &march->groups[march->numbers ? march->numbers[i] : i];
}

/* Returns the group's next window on its way, which has no frames if it has arrived. */
static struct window next_window(const struct march *march, struct row_group *group)
{
    if (group->members == 0)
        return (struct window){0};
    if (march->is_exact && group->rendered_to > march->frame)
        return window_between(march->frame, group->rendered_to, 0, true);
    if (group->rendered_to >= march->frame)
        return (struct window){0};
    group_review(group);
    if (group->rendered_to == group->corner) {
        group_advance(group, group->corner);
        group_review(group);
    }
    const uint64_t end = MIN(group->rendered_to + (1U << group->bits), group->corner);

    return window_between(group->rendered_to, march->is_exact ? MIN(end, march->frame) : end, 0,
                          false);
}

/* Renders all groups from the `first` on that have this window next, so that they share a
 * transform. */
static void render_window(const struct march *march, uint32_t first, struct mixer *mixer,
                          struct window window)
{
    struct window_sum *sum = mixer_open(mixer, window);

    for (uint32_t i = first; i < march->end;) {
        struct row_group *group = group_at(march, i);

        i = index_stripe_next(march->stripe, i);
        if (!windows_are_equal(next_window(march, group), window))
            continue;
        group_review(group);
        group_mix(group, mixer, sum, i < march->end ? group_at(march, i) : group);
        group->rendered_to = window.start + (window.withdraws ? 0 : window.frames);
    }
}

static void run_march(const struct march *march, struct mixer *mixer)
{
    for (uint32_t i = march->stripe.first; i < march->end;) {
        const struct window window = next_window(march, group_at(march, i));

        if (window.frames > 0)
            render_window(march, i, mixer, window);
        else
            i = index_stripe_next(march->stripe, i);
    }
}

/* Leaves the groups from `first` to `end - 1` rendered exactly up to `frame`. */
static void render_exactly(struct lockstep *lockstep, struct mixer *mixer, uint32_t first,
                           uint32_t end, uint64_t frame)
{
    run_march(&(struct march){lockstep->groups, NULL, {first, 1, 1}, end, frame, true}, mixer);
}

static uint32_t groups_end(const struct op *op)
{
    return (op->first + op->count - 1) / PAGE_ROWS + 1;
}

void lockstep_reach(struct lockstep *lockstep, struct mixer *mixer, const struct op *op,
                    uint64_t frame)
{
    render_exactly(lockstep, mixer, op->first / PAGE_ROWS, groups_end(op), frame);
}

/* Whether `count` items from `item` on all keep their rows below half the sample rate. */
static bool are_in_band(const struct lockstep *lockstep, const struct op *op, size_t item,
                        size_t count)
{
    const void *items = op->items;
    uint64_t decimals = 0;

    for (size_t i = item; op->code == OP_FRAME && i < item + count; i++)
        decimals |= ((const struct frame_item *)items)[i].decimal;
    for (size_t i = item; op->code == OP_TUNE && i < item + count; i++)
        decimals |= ((const struct phase_step *)items)[i].decimal;
    return step_in_band((struct phase_step){.decimal = decimals}, lockstep->design);
}

uint32_t lockstep_next_outsider(const struct lockstep *lockstep, const struct op *op, uint32_t item)
{
    while (item < op->count) {
        const uint32_t lane = (op->first + item) % PAGE_ROWS;
        const struct row_group *group = &lockstep->groups[(op->first + item) / PAGE_ROWS];
        const uint32_t count = MIN(PAGE_ROWS - lane, op->count - item);
        const bool takes_all =
            group->members == PAGE_ROWS && are_in_band(lockstep, op, item, count);

        for (uint32_t i = 0; !takes_all && i < count; i++)
            if (!group->is_member[lane + i] || !are_in_band(lockstep, op, item + i, 1))
                return item + i;
        item += count;
    }
    return item;
}

static bool may_join(const struct lockstep *lockstep, const struct row *row)
{
    const uint64_t latest = row->now + longest_frames(lockstep);

    return !row_is_wired(row) && !row_is_fading(row) && row->crossing.frames == 0 &&
           step_in_band(row->step, lockstep->design) && row->amp.end <= latest &&
           row->glide.end <= latest;
}

bool lockstep_join(struct lockstep *lockstep, const struct op *op, uint32_t item,
                   const struct row *row)
{
    const uint32_t index = op->first + item;
    struct row_group *group = &lockstep->groups[index / PAGE_ROWS];

    if (!are_in_band(lockstep, op, item, 1) || !may_join(lockstep, row))
        return false;
    if (group->members == 0) {
        memset(group->glide_left, 0, sizeof group->glide_left);
        memset(group->ramp_left, 0, sizeof group->ramp_left);
        group->now = group->rendered_to = row->now;
        group->is_retuned = false;
    }
    if (!group->is_active)
        lockstep->active[lockstep->active_count++] = index / PAGE_ROWS;
    group->is_active = true;
    group_advance(group, row->now);
    group_join(group, index % PAGE_ROWS, row, lockstep->design);
    return true;
}

void lockstep_apply(struct lockstep *lockstep, const struct op *op, uint64_t frame)
{
    const void *items = op->items;

    for (uint32_t number = op->first / PAGE_ROWS; number < groups_end(op); number++) {
        struct row_group *group = &lockstep->groups[number];
        const uint32_t row = number * PAGE_ROWS, first = MAX(row, op->first);
        const uint32_t item = first - op->first;
        const struct lanes lanes = {row, first - row,
                                    MIN(row + PAGE_ROWS - first, op->count - item)};

        if (group->members == 0)
            continue;
        group_advance(group, frame);
        if (op->code == OP_TUNE)
            group_tune(group, lanes, (const struct phase_step *)items + item, lockstep->design);
        else if (op->code == OP_AMP)
            group_ramp(group, lanes, (const double *)items + item, (uint32_t)op->frames,
                       lockstep->floor);
        else
            group_follow_frame(group, lanes, (const struct frame_item *)items + item,
                               (uint32_t)op->frames, lockstep->floor, lockstep->design);
        group_review(group);
        group->last_list = frame;
    }
}

void lockstep_leave(struct lockstep *lockstep, struct mixer *mixer, uint32_t index, struct row *row)
{
    struct row_group *group = &lockstep->groups[index / PAGE_ROWS];
    const uint64_t frame = MAX(group->now, mixer->start);

    /* The group may need a review because other rows have left, but this lane's levels hold. */
    if (group->rendered_to > frame)
        group_mix_lane(group, index % PAGE_ROWS, mixer,
                       mixer_open(mixer, window_between(frame, group->rendered_to, 0, true)));
    group_leave(group, index % PAGE_ROWS, row, frame, lockstep->design);
}

uint32_t lockstep_members(const struct lockstep *lockstep)
{
    uint32_t members = 0;

    for (uint32_t i = 0; i < lockstep->active_count; i++)
        members += lockstep->groups[lockstep->active[i]].members;
    return members;
}

/* A later list may come before `end`, so it is a copy of each group that goes on to there. */
void lockstep_silence(struct lockstep *lockstep, struct mixer *mixer, uint64_t frame, uint64_t end)
{
    run_march(&(struct march){lockstep->groups, lockstep->active, EVERY_INDEX,
                              lockstep->active_count, frame, false},
              mixer);
    for (uint32_t i = 0; i < lockstep->active_count; i++) {
        struct row_group *group = &lockstep->groups[lockstep->active[i]];

        if (group->members == 0)
            continue;
        if (group->rendered_to < end) {
            struct row_group copy = *group;

            run_march(&(struct march){&copy, NULL, EVERY_INDEX, 1, end, true}, mixer);
        }
        group_advance(group, frame);
        group_silence(group);
    }
}

/* A group whose corner is too near for a fade is left until its next list, or a later block. */
static void follow_floor(struct lockstep *lockstep, struct mixer *mixer, uint32_t number)
{
    struct row_group *group = &lockstep->groups[number];
    const uint64_t frame = MAX(group->now, mixer->start);
    const uint32_t fade = declick_frames(lockstep->design->rate);

    if (group->floor == lockstep->floor || group->corner < frame + fade)
        return;
    render_exactly(lockstep, mixer, number, number + 1, frame);
    group_advance(group, frame);
    group_follow_floor(group, number * PAGE_ROWS, lockstep->floor, fade);
    group_review(group);
}

void lockstep_prepare(struct lockstep *lockstep, struct mixer *mixer)
{
    uint32_t kept = 0;

    for (uint32_t i = 0; i < lockstep->active_count; i++) {
        const uint32_t number = lockstep->active[i];
        struct row_group *group = &lockstep->groups[number];

        group->is_active = group->members > 0;
        if (!group->is_active)
            continue;
        lockstep->active[kept++] = number;
        if (group->needs_review)
            group_review(group);
        follow_floor(lockstep, mixer, number);
    }
    lockstep->active_count = kept;
}

uint32_t lockstep_find_resting(const struct lockstep *lockstep, uint64_t frame)
{
    for (uint32_t i = 0; i < lockstep->active_count; i++) {
        const struct row_group *group = &lockstep->groups[lockstep->active[i]];

        if (group->members > 0 && group->last_list + longest_frames(lockstep) < frame)
            return lockstep->active[i] * PAGE_ROWS;
    }
    return UINT32_MAX;
}

uint32_t lockstep_work(const struct lockstep *lockstep, uint64_t end)
{
    uint32_t lanes = 0;

    for (uint32_t i = 0; i < lockstep->active_count; i++)
        if (lockstep->groups[lockstep->active[i]].rendered_to < end)
            lanes += lockstep->groups[lockstep->active[i]].sounding;
    return lanes;
}

void lockstep_render(const struct lockstep *lockstep, struct mixer *mixer,
                     struct index_stripe stripe)
{
    const struct march march = {lockstep->groups,       lockstep->active, stripe,
                                lockstep->active_count, mixer_end(mixer), false};

    run_march(&march, mixer);

    /* A ramp that ends with the block is over, as far as the count of sounding rows goes. */
    for (uint32_t i = stripe.first; i < march.end; i = index_stripe_next(stripe, i)) {
        struct row_group *group = group_at(&march, i);

        if (group->corner == march.frame) {
            group_advance(group, march.frame);
            group_review(group);
        }
    }
}

struct lockstep_tally lockstep_tally(const struct lockstep *lockstep)
{
    struct lockstep_tally tally = {0};

    for (uint32_t i = 0; i < lockstep->active_count; i++) {
        const struct row_group *group = &lockstep->groups[lockstep->active[i]];

        tally.sounding += group->sounding;
        tally.shed += group->shed;
        tally.last_corner = MAX(tally.last_corner, group->now);
    }
    return tally;
}

void lockstep_count(const struct lockstep *lockstep, struct census *census)
{
    for (uint32_t i = 0; i < lockstep->active_count; i++) {
        const struct row_group *group = &lockstep->groups[lockstep->active[i]];

        for (uint32_t lane = 0; lane < PAGE_ROWS; lane++)
            census->counts[rank_of(group->target_amp[lane], 0) >> 16] += group->is_member[lane];
    }
}
