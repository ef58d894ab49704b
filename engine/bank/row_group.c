#include "engine/bank/row_group.h"

#include <math.h>

/* Rough costs, by which a group chooses its windows. The unit is one frame of a segment. */
enum {
    LANE_COST = 16,    /* of a lane in one window */
    WINDOW_COST = 800, /* of a window itself */
};

void group_join(struct row_group *group, uint32_t lane, const struct row *row,
                const struct phase_design *design)
{
    const struct placement placement = row_placement(row);
    struct segment course;

    row_course(row, &course, design);
    group->page.phase[lane] = course.phase;
    group->page.step[lane] = course.step;
    group->page.curve[lane] = course.curve;
    group->target_step[lane] = step_turns(row->step, design);
    group->steepness[lane] = fabsf((float)(int64_t)course.curve);
    group->glide_left[lane] = (uint32_t)(MAX(row->glide.end, row->now) - row->now);
    group->ramp_left[lane] = (uint32_t)(MAX(row->amp.end, row->now) - row->now);
    group->amp[lane] = row_is_silent(row) ? 0 : (float)ramp_value(&row->amp, row->now);
    group->amp_slope[lane] = (float)ramp_slope(&row->amp, row->now);
    group->target_amp[lane] = (float)row->amp.target;
    group->kept[lane] = (float)row->band.target;
    group->heard[lane] = group->amp[lane] * group->kept[lane];
    group->heard_slope[lane] = group->amp_slope[lane] * group->kept[lane];
    group->gain[0][lane] = placement.gain[0];
    group->gain[1][lane] = placement.gain[1];
    group->output[lane] = (uint8_t)placement.output;
    group->is_member[lane] = true;
    group->members++;
    group->is_retuned |= group->glide_left[lane] > 0;
    group->needs_review = group->members_changed = true;
    if (group->kept[lane] == 0)
        group->floor = UINT32_MAX; /* the floor may have come down since the row was shed */
}

/* Hands on a fade for shedding that is under way, as the row's `band`. */
static void resume_shedding(const struct row_group *group, uint32_t lane, struct row *row,
                            float age, const struct phase_design *design)
{
    const float amp = group->amp[lane] + group->amp_slope[lane] * age;
    const float heard = group->heard[lane] + group->heard_slope[lane] * age;

    row->shed = group->kept[lane] == 0;
    row->band = (struct ramp){.target = amp != 0 ? CLAMP(heard / amp, 0, 1) : group->kept[lane]};
    ramp_start(&row->band, row->now, group->kept[lane], declick_frames(design->rate));
}

void group_leave(struct row_group *group, uint32_t lane, struct row *row, uint64_t frame,
                 const struct phase_design *design)
{
    const uint32_t age = (uint32_t)(frame - group->now);
    const uint32_t ramp_left = MAX(group->ramp_left[lane], age) - age;
    const struct segment course = page_get(&group->page, lane, age, 0);

    if (group->is_retuned)
        row_resume(row, frame, course.phase, course.step, group->target_step[lane],
                   MAX(group->glide_left[lane], age) - age, design);
    else
        row_skip(row, frame, design);
    row->amp = (struct ramp){.target = group->amp[lane] + (double)group->amp_slope[lane] * age};
    ramp_start(&row->amp, frame, group->target_amp[lane], ramp_left);
    resume_shedding(group, lane, row, (float)age, design);

    group->gain[0][lane] = group->gain[1][lane] = 0;
    group->is_member[lane] = false;
    group->members--;
    group->needs_review = group->members_changed = true;
}

void group_silence(struct row_group *group)
{
    for (size_t i = 0; i < PAGE_ROWS; i++) {
        group->amp[i] = group->amp_slope[i] = group->target_amp[i] = 0;
        group->heard[i] = group->heard_slope[i] = 0;
        group->ramp_left[i] = 0;
        group->kept[i] = 1;
    }
    group->rendered_to = group->now;
    group->needs_review = true;
}

void group_empty(struct row_group *group)
{
    memset(group->gain, 0, sizeof group->gain);
    memset(group->is_member, 0, sizeof group->is_member);
    group->members = 0;
    group->needs_review = group->members_changed = true;
}

WIDEST_VECTORS void group_advance(struct row_group *group, uint64_t frame)
{
    const uint32_t frames = (uint32_t)(frame - group->now);
    struct page *page = &group->page;

    if (frames == 0)
        return;
    INDEPENDENT_ROWS
    for (size_t i = 0; i < PAGE_ROWS; i++) {
        const uint64_t gained = page->curve[i] * frames;
        const uint64_t goes_on = -(uint64_t)(group->glide_left[i] > frames);

        page->phase[i] += (page->step[i] + gained) * frames;
        page->step[i] =
            ((page->step[i] + 2 * gained) & goes_on) | (group->target_step[i] & ~goes_on);
        page->curve[i] &= goes_on;
    }
    INDEPENDENT_ROWS
    for (size_t i = 0; i < PAGE_ROWS; i++) {
        const float glides = group->glide_left[i] > frames ? 1 : 0;
        const float ramps = group->ramp_left[i] > frames ? 1 : 0;
        const float arrival = group->target_amp[i] * (1 - ramps);

        group->steepness[i] *= glides;
        group->amp[i] = (group->amp[i] + group->amp_slope[i] * (float)frames) * ramps + arrival;
        group->heard[i] = (group->heard[i] + group->heard_slope[i] * (float)frames) * ramps +
                          arrival * group->kept[i];
        group->amp_slope[i] *= ramps;
        group->heard_slope[i] *= ramps;
        group->glide_left[i] = MAX(group->glide_left[i], frames) - frames;
        group->ramp_left[i] = MAX(group->ramp_left[i], frames) - frames;
    }
    group->now = frame;
    group->needs_review = true;
}

/*
 * Starts a glide, or with no frames jumps. The curve is rounded, and what that would leave the
 * phase short on arrival is added now: less than 2^-30 of a cycle, even for the longest glide.
 */
static inline void start_glide(struct row_group *group, size_t lane, uint64_t target, bool jumps,
                               int64_t frames, int64_t half_inverse)
{
    struct page *page = &group->page;
    const uint64_t origin = jumps ? target : page->step[lane];
    const int64_t span = (int64_t)(target - origin);
    const int64_t curve = (int64_t)((int128)span * half_inverse >> 64);

    page->phase[lane] +=
        ((uint64_t)span - 2 * (uint64_t)curve * (uint64_t)frames) * (uint64_t)(frames / 2);
    page->step[lane] = origin;
    page->curve[lane] = (uint64_t)curve;
    group->target_step[lane] = target;
    group->steepness[lane] = fabsf((float)curve);
    group->glide_left[lane] = (uint32_t)frames;
}

void group_tune(struct row_group *group, struct lanes lanes, const struct phase_step *steps,
                const struct phase_design *design)
{
    const struct phase_design constants = *design;

    for (size_t i = 0; i < lanes.count; i++)
        start_glide(group, lanes.first + i, step_turns(steps[i], &constants), true, 0, 0);
    group->is_retuned = group->needs_review = true;
}

static inline float is_kept(float amp, uint32_t row, uint32_t floor)
{
    const uint32_t rank = rank_of(amp, row);

    return ((rank == 0) | (rank >= floor)) ? 1 : 0;
}

/* Starts ramps to the lanes' `target_amp`. */
static inline void start_ramps(struct row_group *group, struct lanes lanes, uint32_t frames,
                               uint32_t floor)
{
    const float inverse = frames > 0 ? 1 / (float)frames : 0;
    const size_t end = (size_t)lanes.first + lanes.count;

    INDEPENDENT_ROWS
    for (size_t i = lanes.first; i < end; i++) {
        const float target = group->target_amp[i];
        const float kept = is_kept(target, lanes.row + (uint32_t)i, floor);

        group->kept[i] = kept;
        group->amp_slope[i] = (target - group->amp[i]) * inverse;
        group->heard_slope[i] = (target * kept - group->heard[i]) * inverse;
        group->ramp_left[i] = frames;
    }
    for (size_t i = lanes.first; frames == 0 && i < end; i++) {
        group->amp[i] = group->target_amp[i];
        group->heard[i] = group->target_amp[i] * group->kept[i];
    }
    if (lanes.count == PAGE_ROWS)
        group->floor = floor;
    group->needs_review = true;
}

WIDEST_VECTORS void group_ramp(struct row_group *group, struct lanes lanes, const double *amps,
                               uint32_t frames, uint32_t floor)
{
    for (size_t i = 0; i < lanes.count; i++)
        group->target_amp[lanes.first + i] = (float)amps[i];
    start_ramps(group, lanes, frames, floor);
}

WIDEST_VECTORS void group_follow_frame(struct row_group *group, struct lanes lanes,
                                       const struct frame_item *items, uint32_t frames,
                                       uint32_t floor, const struct phase_design *design)
{
    const struct phase_design constants = *design;
    const int64_t half_inverse = INT64_MAX / MAX(frames, 1); /* 2^64 / (2 * frames) */

    for (size_t i = 0; i < lanes.count; i++) {
        const size_t lane = lanes.first + i;

        start_glide(group, lane, step_turns(frame_item_step(items[i]), &constants),
                    frames == 0 || group->amp[lane] == 0, frames, half_inverse);
        group->target_amp[lane] = items[i].amp;
    }
    group->is_retuned = true;
    start_ramps(group, lanes, frames, floor);
}

void group_follow_floor(struct row_group *group, uint32_t first_row, uint32_t floor,
                        uint32_t frames)
{
    for (uint32_t i = 0; i < PAGE_ROWS; i++) {
        const float kept = is_kept(group->target_amp[i], first_row + i, floor);

        if (kept == group->kept[i])
            continue;
        group->kept[i] = kept;
        group->ramp_left[i] = group->ramp_left[i] > 0 ? group->ramp_left[i] : frames;
        group->heard_slope[i] =
            (group->target_amp[i] * kept - group->heard[i]) / (float)group->ramp_left[i];
    }
    group->floor = floor;
    group->needs_review = true;
}

static uint32_t common_route(const struct row_group *group)
{
    uint32_t lowest = MAX_OUTPUTS, highest = 0;
    bool has_right = false, is_uneven = false;

    for (size_t i = 0; i < PAGE_ROWS; i++) {
        if (!group->is_member[i])
            continue;
        lowest = MIN(lowest, group->output[i]);
        highest = MAX(highest, group->output[i]);
        has_right |= group->gain[1][i] != 0;
        is_uneven |= group->gain[1][i] != group->gain[0][i];
    }
    if (lowest != highest)
        return MIXED_ROUTES;
    return route_make(lowest, !has_right ? SPREAD_ONE : is_uneven ? SPREAD_PAIR : SPREAD_CENTRE);
}

static inline uint32_t lane_sounds(const struct row_group *group, size_t i)
{
    return (uint32_t)((group->gain[0][i] + group->gain[1][i] != 0) &
                      ((group->heard[i] != 0) | (group->heard_slope[i] != 0)));
}

static inline uint32_t count_steep(const float *steepness, uint32_t bits)
{
    const float limit = (float)steepest_curve(bits);
    uint32_t count = 0;

    for (size_t i = 0; i < PAGE_ROWS; i++)
        count += steepness[i] > limit;
    return count;
}

/* Longer windows are fewer, but leave more lanes to be rendered as segments. */
static inline void choose_windows(struct row_group *group, const float *steepness, uint64_t frames)
{
    uint64_t least_cost = UINT64_MAX;

    for (uint32_t bits = LONGEST_WINDOW_BITS; bits >= SHORTEST_WINDOW_BITS; bits--) {
        const uint32_t steep = count_steep(steepness, bits);
        const uint64_t windows = ((frames - 1) >> bits) + 1;
        const uint64_t cost =
            windows * (group->sounding * LANE_COST + WINDOW_COST) + steep * frames;

        if (cost < least_cost) {
            least_cost = cost;
            group->bits = bits;
            group->steep = steep;
        }
        if (steep == 0)
            break;
    }
}

WIDEST_VECTORS void group_review(struct row_group *group)
{
    if (!group->needs_review)
        return;
    if (group->members_changed)
        group->route = common_route(group);

    const uint32_t channels = group->route == MIXED_ROUTES ? 2 : route_channels(group->route);
    uint32_t soonest = UINT32_MAX, sounding = 0, shed = 0;
    float steepness[PAGE_ROWS];

    for (size_t i = 0; i < PAGE_ROWS; i++) {
        const uint32_t sounds = lane_sounds(group, i);

        soonest = MIN(soonest, MIN(group->glide_left[i] - 1, group->ramp_left[i] - 1));
        sounding += sounds;
        shed += (group->kept[i] == 0) & (group->gain[0][i] + group->gain[1][i] != 0);
        steepness[i] = group->steepness[i] * (float)(int32_t)sounds;
    }
    for (uint32_t c = 0; c < channels; c++) {
        INDEPENDENT_ROWS
        for (size_t i = 0; i < PAGE_ROWS; i++) {
            group->page.level[c][i] = group->heard[i] * group->gain[c][i];
            group->page.slope[c][i] = group->heard_slope[i] * group->gain[c][i];
        }
    }
    group->corner = soonest == UINT32_MAX ? NEVER : group->now + soonest + 1;
    group->page.motion = group->corner == NEVER ? STEADY : MOVING;
    group->page.count = PAGE_ROWS;
    group->sounding = sounding;
    group->shed = shed;
    choose_windows(group, steepness, (uint64_t)soonest + 1);
    group->needs_review = group->members_changed = false;
}

void group_mix_lane(const struct row_group *group, uint32_t lane, struct mixer *mixer,
                    struct window_sum *sum)
{
    const struct segment course = page_get(&group->page, lane, sum->window.start - group->now, 0);

    if (lane_sounds(group, lane))
        mixer_add_partial(mixer, sum,
                          group->route != MIXED_ROUTES
                              ? group->route
                              : route_make(group->output[lane], SPREAD_PAIR),
                          &course);
}

/* The steep lanes go to the mixer one by one, and are muted while the page follows them. */
static void mix_around_steep_lanes(struct row_group *group, struct mixer *mixer,
                                   struct window_sum *sum, const struct page *next)
{
    const float limit = (float)steepest_curve(group->bits);
    struct page *page = &group->page;
    uint8_t lanes[PAGE_ROWS];
    uint32_t count = 0;

    for (uint32_t lane = 0; lane < PAGE_ROWS; lane++) {
        lanes[count] = (uint8_t)lane;
        count += group->steepness[lane] > limit;
    }
    for (const uint8_t *lane = lanes; lane < lanes + count; lane++) {
        group_mix_lane(group, *lane, mixer, sum);
        for (int c = 0; c < 2; c++)
            page->level[c][*lane] = page->slope[c][*lane] = 0;
    }
    mixer_add_page(mixer, sum, group->route, page, next, sum->window.start - group->now);
    for (const uint8_t *lane = lanes; lane < lanes + count; lane++) {
        for (int c = 0; c < 2; c++) {
            page->level[c][*lane] = group->heard[*lane] * group->gain[c][*lane];
            page->slope[c][*lane] = group->heard_slope[*lane] * group->gain[c][*lane];
        }
    }
}

void group_mix(struct row_group *group, struct mixer *mixer, struct window_sum *sum,
               const struct row_group *next)
{
    /* A window that is withdrawn may be longer than those that the group would now choose. */
    if (group->route == MIXED_ROUTES || group->sounding - group->steep < PAGE_ROWS / 3 ||
        sum->bits > group->bits) {
        for (uint32_t lane = 0; group->sounding > 0 && lane < PAGE_ROWS; lane++)
            if (lane_sounds(group, lane))
                group_mix_lane(group, lane, mixer, sum);
    } else if (group->steep > 0) {
        mix_around_steep_lanes(group, mixer, sum, &next->page);
    } else {
        mixer_add_page(mixer, sum, group->route, &group->page, &next->page,
                       sum->window.start - group->now);
    }
}
