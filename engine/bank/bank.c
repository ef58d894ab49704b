#include "engine/bank/bank.h"

#include <assert.h>
#include <math.h>

enum {
    FRAMES_PER_BREAK_UP = 32, /* resting groups are broken up one at a time, to spread the work */
    FEWEST_FADED_AS_A_SUM = 2048,
};

static void list_feeder(struct bank *bank, struct row *row)
{
    if (row_feeds_bus(row)) {
        row->next_feeder = bank->feeders[row->output - FIRST_BUS_OUTPUT];
        bank->feeders[row->output - FIRST_BUS_OUTPUT] = row;
    }
}

static void complete_buses(struct bank *bank, uint64_t frame)
{
    struct buses *buses = &bank->mixer->buses;

    if (frame <= MAX(buses->now, bank->mixer->start))
        return;
    buses_begin(buses, bank->mixer->start, bank->mixer->frames);
    if (!bank->feeders_are_listed) {
        memset(bank->feeders, 0, sizeof bank->feeders);
        for (uint32_t i = 0; i < bank->moving_count; i++)
            list_feeder(bank, &bank->rows[bank->moving[i]]);
        for (uint32_t i = 0; i < bank->ghost_count; i++)
            list_feeder(bank, &bank->ghosts[i]);
        bank->feeders_are_listed = true;
    }
    for (size_t i = 0; i < BUSES; i++) {
        for (struct row *row = bank->feeders[buses->order[i]]; row; row = row->next_feeder)
            row_render(row, frame, bank->mixer, bank->design);
        buses_seal(buses, buses->order[i], frame);
    }
    buses->now = frame;
}

/* Renders a moving row or a ghost up to `frame`, after any buses that it needs. */
static void render(struct bank *bank, struct row *row, uint64_t frame)
{
    if (row_is_wired(row))
        complete_buses(bank, frame);
    if (row_sounds(row)) {
        const bool fades_out = row->amp.target == 0 && row->amp.end < frame;

        bank->sound_end = MAX(bank->sound_end, fades_out ? row->amp.end : frame);
    }
    row_render(row, frame, bank->mixer, bank->design);
}

/* Brings a row into the moving list, with its `now` at `frame`. */
static struct row *wake(struct bank *bank, uint32_t index, uint64_t frame)
{
    struct row *row = &bank->rows[index];
    struct row_status *status = &bank->status[index];

    if (status->class == ROW_PAGED) {
        pages_remove(&bank->pages, bank->mixer, index);
        row_skip(row, bank->mixer->start, bank->design);
    } else if (status->class == ROW_LOCKSTEP) {
        lockstep_leave(&bank->lockstep, bank->mixer, index, row);
        bank->sound_end = MAX(bank->sound_end, row->now);
        row->corner = 0;
    } else if (status->class == ROW_IDLE) {
        row_skip(row, frame, bank->design);
        if (status->era != bank->era)
            row->amp = (struct ramp){0};
    }
    if (!status->is_listed)
        bank->moving[bank->moving_count++] = index;
    status->is_listed = true;
    status->class = ROW_MOVING;
    render(bank, row, frame);
    row->corner = 0;
    bank->feeders_are_listed &= !row_feeds_bus(row);
    return row;
}

/* Fades a row out within `frames`. A fade that would end sooner is left as it is. */
static void fade_out(struct row *row, uint64_t frames)
{
    row->corner = 0;
    if (row->amp.target != 0 || row->amp.end > row->now + frames)
        ramp_start(&row->amp, row->now, 0, row_is_heard(row) ? frames : 0);
}

static void copy_to_ghost(struct bank *bank, uint32_t ghost, const struct row *row)
{
    bank->feeders_are_listed &= !row_feeds_bus(row) && !row_feeds_bus(&bank->ghosts[ghost]);
    bank->ghosts[ghost] = *row;
    if (row->modulation) {
        bank->ghost_modulations[ghost] = *row->modulation;
        bank->ghosts[ghost].modulation = &bank->ghost_modulations[ghost];
    }
}

static void leave_ghost(struct bank *bank, const struct row *row, uint64_t frames)
{
    if (frames == 0 || !row_is_heard(row) || bank->ghost_count == bank->ghost_capacity)
        return;
    copy_to_ghost(bank, bank->ghost_count, row);
    fade_out(&bank->ghosts[bank->ghost_count++], frames);
}

/* Wakes a row for a change. If it was cleared, this is when it gets its defaults. */
static struct row *claim(struct bank *bank, uint32_t index, uint64_t frame)
{
    struct row *row = wake(bank, index, frame);

    if (bank->status[index].era < bank->clear_era) {
        if (row->amp.end > frame)
            leave_ghost(bank, row, row->amp.end - frame);
        row_init(row, frame, bank->home);
    }
    if (bank->status[index].era != bank->era)
        bank->status[index].shed = false;
    bank->status[index].era = bank->era;
    return row;
}

/* Ranks a row by its target amplitude, or by the louder end of a slow ramp. */
static void rank(struct bank *bank, uint32_t index)
{
    const struct row *row = &bank->rows[index];
    const bool is_slow = row->amp.end > row->now + bank->design->rate / 10;
    const double now = is_slow ? fabs(ramp_value(&row->amp, row->now)) : 0;
    const bool may_shed =
        !row_feeds_bus(row) && (step_in_band(row->step, bank->design) || row->glide.end > row->now);

    bank->census.counts[bank->ranks[index] >> 16]--;
    bank->ranks[index] = may_shed ? rank_of((float)MAX(now, fabs(row->amp.target)), index) : 0;
    bank->census.counts[bank->ranks[index] >> 16]++;
    bank->reach = MAX(bank->reach, index + 1);
}

static bool is_below_floor(const struct bank *bank, uint32_t index)
{
    return bank->ranks[index] != 0 && bank->ranks[index] < bank->floor;
}

/* Sheds or restores a moving row, to suit its rank. */
static void follow_floor(struct bank *bank, uint32_t index)
{
    const bool shed = is_below_floor(bank, index);

    bank->shed = bank->shed + shed - bank->status[index].shed;
    bank->status[index].shed = shed;
    if (shed != bank->rows[index].shed &&
        (bank->ranks[index] != 0 || row_feeds_bus(&bank->rows[index])))
        row_shed(&bank->rows[index], shed, bank->design);
}

static void tune(struct bank *bank, struct row *row, struct phase_step step, uint64_t frames)
{
    if (!step_in_band(step, bank->design))
        leave_ghost(bank, row, frames);
    row_tune(row, step, frames, bank->design);
}

static void follow_frame(struct bank *bank, struct row *row, struct frame_item item,
                         uint64_t frames)
{
    if (frames == 0 || row_is_silent(row))
        row_tune(row, frame_item_step(item), 0, bank->design);
    else
        row_glide(row, frame_item_step(item), frames, bank->design);
    ramp_start(&row->amp, row->now, item.amp, frames);
}

static void place(struct bank *bank, struct row *row, struct placement placement, uint64_t frames)
{
    if (placement.output != row->output)
        leave_ghost(bank, row, frames);
    row_place(row, placement, row_is_heard(row) ? frames : 0);
    bank->feeders_are_listed &= !row_feeds_bus(row);
}

static struct modulation *modulation_of(struct bank *bank, struct row *row)
{
    if (!row->modulation) {
        row->modulation = &bank->modulations[row - bank->rows];
        *row->modulation = (struct modulation){0};
    }
    return row->modulation;
}

/* Crossfades to a change that no ramp can make: the row fades in while its ghost fades out. */
static void cross_over(struct bank *bank, struct row *row, uint64_t frames)
{
    const struct placement placement = row_placement(row);

    leave_ghost(bank, row, frames);
    row->gain[0] = row->gain[1] = (struct ramp){0};
    row_place(row, placement, row_is_heard(row) ? frames : 0);
}

static void set_wave(struct bank *bank, struct row *row, uint16_t table, uint64_t frames)
{
    if (table == (row->modulation ? row->modulation->table : 0))
        return;
    cross_over(bank, row, frames);
    modulation_of(bank, row)->table = table;
}

static void modulate(struct bank *bank, struct row *row, struct mod_change change, uint64_t frames)
{
    struct modulation *modulation = modulation_of(bank, row);
    const bool was_on = !ramp_is_off(&modulation->depth[change.kind], row->now);
    const bool is_on = change.depth != 0;
    const bool is_switched = change.kind == MOD_PHASE || change.kind == MOD_SYNC;

    if ((was_on && is_on && change.bus != modulation->bus[change.kind]) ||
        (is_switched && was_on != is_on)) {
        cross_over(bank, row, frames);
        frames = 0;
    }
    if (is_on)
        modulation->bus[change.kind] = (uint8_t)change.bus;
    ramp_start(&modulation->depth[change.kind], row->now, change.depth, frames);
    modulation_review(modulation, row->now);
}

static void change_row(struct bank *bank, struct row *row, const struct op *op, uint32_t item)
{
    const void *items = op->items;

    switch (op->code) {
    case OP_TUNE:
        tune(bank, row, ((const struct phase_step *)items)[item], op->frames);
        break;
    case OP_GLIDE:
        row_glide(row, ((const struct phase_step *)items)[item], op->frames, bank->design);
        break;
    case OP_AMP:
        ramp_start(&row->amp, row->now, ((const double *)items)[item], op->frames);
        break;
    case OP_FRAME:
        follow_frame(bank, row, ((const struct frame_item *)items)[item], op->frames);
        break;
    case OP_PHASE:
        row->offset = op->items[item];
        break;
    case OP_PLACE:
        place(bank, row, ((const struct placement *)items)[item], op->frames);
        break;
    case OP_WAVE:
        set_wave(bank, row, ((const uint16_t *)items)[item], op->frames);
        break;
    case OP_MOD:
        modulate(bank, row, ((const struct mod_change *)items)[item], op->frames);
        break;
    default:
        assert(op->code == OP_RESET);
        row_reset(row, bank->design);
        break;
    }
}

/* Lists the due rows just past the end of the moving list, where wake() will append them. */
static void wake_due(struct bank *bank, uint64_t end, uint64_t frame)
{
    for (uint32_t left = pages_list_due(&bank->pages, end, bank->moving + bank->moving_count);
         left > 0; left--) {
        bank_expect(bank, bank->moving[bank->moving_count + MIN(left - 1, 4)]);
        wake(bank, bank->moving[bank->moving_count], frame);
    }
}

/* Wakes the members of the group whose lane 0 is the row `first`. */
static void break_up(struct bank *bank, uint32_t first, uint64_t frame)
{
    const struct row_group *group = &bank->lockstep.groups[first / PAGE_ROWS];

    for (uint32_t lane = 0; lane < PAGE_ROWS; lane++) {
        if (group->is_member[lane]) {
            wake(bank, first + lane, frame);
            rank(bank, first + lane);
            follow_floor(bank, first + lane);
        }
    }
}

/* The members of a group stay there through a panic, and so are in the era that it starts. */
static void end_era_of_group(struct bank *bank, uint32_t number, bool clears)
{
    struct row_group *group = &bank->lockstep.groups[number];

    for (uint32_t lane = 0; lane < PAGE_ROWS; lane++) {
        if (group->is_member[lane] && clears)
            bank->status[number * PAGE_ROWS + lane].class = ROW_IDLE;
        else if (group->is_member[lane])
            bank->status[number * PAGE_ROWS + lane].era = bank->era + 1;
    }
    if (clears)
        group_empty(group);
}

/*
 * Waking a large bank would take many periods. So its pages and groups are rendered to the end of
 * the fade as they are, and the fade is applied to their sum in the timeline.
 */
static void fade_as_a_sum(struct bank *bank, const struct op *op, uint64_t frame)
{
    struct pages *pages = &bank->pages;

    wake_due(bank, frame + 1, frame);
    pages_render_last(pages, bank->mixer, frame + op->frames);
    lockstep_silence(&bank->lockstep, bank->mixer, frame, frame + op->frames);
    mixer_fade_bank(bank->mixer, frame, (uint32_t)op->frames);
    for (const struct row_page *page = pages->all; page < pages->all + pages->used; page++)
        for (uint32_t lane = 0; lane < page->page.count; lane++)
            bank->status[page->part[lane] / ROW_PARTS].class = ROW_IDLE;
    pages_drop(pages);
    for (uint32_t i = 0; i < bank->lockstep.active_count; i++)
        end_era_of_group(bank, bank->lockstep.active[i], op->code == OP_CLEAR);
    bank->sound_end = MAX(bank->sound_end, frame + op->frames);
}

void bank_fade_all(struct bank *bank, const struct op *op, uint64_t frame)
{
    if (op->frames <= LONGEST_WINDOW &&
        bank->pages.rows + lockstep_members(&bank->lockstep) >= FEWEST_FADED_AS_A_SUM) {
        fade_as_a_sum(bank, op, frame);
    } else {
        for (uint32_t i = 0; i < bank->lockstep.active_count; i++)
            break_up(bank, bank->lockstep.active[i] * PAGE_ROWS, frame);
        wake_due(bank, NEVER, frame);
    }
    for (uint32_t i = 0; i < bank->moving_count; i++)
        fade_out(wake(bank, bank->moving[i], frame), op->frames);
    for (uint32_t i = 0; i < bank->ghost_count; i++) {
        render(bank, &bank->ghosts[i], frame);
        fade_out(&bank->ghosts[i], op->frames);
    }
    bank->era++;
    if (op->code == OP_CLEAR)
        bank->clear_era = bank->era;
    memset(bank->ranks, 0, bank->reach * sizeof *bank->ranks);
    bank->census = (struct census){0};
    bank->reach = bank->sweep = bank->shed = 0;
}

/*
 * All wired rows read the tables and the order of the buses, so they are rendered up to here first.
 */
void bank_rewire(struct bank *bank, const struct op *op, uint64_t frame)
{
    struct buses *buses = &bank->mixer->buses;
    const void *items = op->items;

    complete_buses(bank, frame);
    if (op->code == OP_BUS_ORDER) {
        memcpy(buses->order, items, sizeof buses->order);
        return;
    }
    for (uint32_t i = 0; i < bank->moving_count; i++)
        if (bank->rows[bank->moving[i]].modulation)
            render(bank, &bank->rows[bank->moving[i]], frame);
    for (uint32_t i = 0; i < bank->ghost_count; i++)
        render(bank, &bank->ghosts[i], frame);

    struct table_slot *slot = &buses->slots[op->first];

    *slot = (struct table_slot){*(const struct table *const *)items, .former = slot->table};
    ramp_start(&slot->fraction, frame, 1, slot->former ? op->frames : 0);
}

void bank_expect(const struct bank *bank, uint32_t index)
{
    for (size_t at = 0; at < sizeof(struct row); at += CACHE_LINE)
        __builtin_prefetch((const char *)&bank->rows[index] + at);
    __builtin_prefetch(&bank->status[index]);
    __builtin_prefetch(&bank->ranks[index]);
    __builtin_prefetch(&bank->pages.lane_of[(size_t)index * ROW_PARTS]);
}

static void change_alone(struct bank *bank, struct row *row, const struct op *op, uint32_t item)
{
    change_row(bank, row, op, item);
    rank(bank, op->first + item);
    follow_floor(bank, op->first + item);
}

/* A group ranks and sheds its members itself. */
static void note_joined(struct bank *bank, uint32_t index)
{
    bank->census.counts[bank->ranks[index] >> 16]--;
    bank->census.counts[0]++;
    bank->ranks[index] = 0;
    bank->shed -= bank->status[index].shed;
    bank->status[index].shed = false;
    bank->status[index].class = ROW_LOCKSTEP;
}

static void change_in_lockstep(struct bank *bank, const struct op *op, uint64_t frame)
{
    struct lockstep *lockstep = &bank->lockstep;

    lockstep_reach(lockstep, bank->mixer, op, frame);
    for (uint32_t i = 0; (i = lockstep_next_outsider(lockstep, op, i)) < op->count; i++) {
        struct row *row = claim(bank, op->first + i, frame);

        if (lockstep_join(lockstep, op, i, row))
            note_joined(bank, op->first + i);
        else
            change_alone(bank, row, op, i);
    }
    lockstep_apply(lockstep, op, frame);
}

void bank_change_rows(struct bank *bank, const struct op *op, uint64_t frame)
{
    if (lockstep_takes(&bank->lockstep, op)) {
        change_in_lockstep(bank, op, frame);
        return;
    }
    for (uint32_t i = 0; i < op->count; i++)
        change_alone(bank, claim(bank, op->first + i, frame), op, i);
}

void bank_set_floor(struct bank *bank, uint32_t floor, uint32_t blocks)
{
    if (floor == bank->floor)
        return;
    bank->floor = bank->lockstep.floor = floor;
    bank->sweep = bank->reach;
    bank->stride = bank->reach / blocks + 1;
}

/*
 * Applies a new floor to some more rows. It acts at the block's end, since commands may have taken
 * rows past its start.
 */
static void sweep(struct bank *bank, uint64_t end)
{
    for (uint32_t left = bank->stride; bank->sweep > 0 && left > 0; left--) {
        const uint32_t index = --bank->sweep;

        if (bank->ranks[index] != 0 && is_below_floor(bank, index) != bank->status[index].shed) {
            wake(bank, index, end);
            follow_floor(bank, index);
        }
    }
}

static bool try_page(struct bank *bank, uint32_t index, bool settled)
{
    const struct row *row = &bank->rows[index];
    const struct modulation *modulation = row->modulation;
    struct row_course course;

    if (row_feeds_bus(row) || (modulation && !modulation_is_am_alone(modulation)) ||
        (!settled && row->corner < row->now + FEWEST_PAGED_FRAMES))
        return false;
    course.route = row_course(row, &course.sine, bank->design);
    course.corner = settled ? NEVER : row->corner;
    course.layer = modulation ? (uint8_t)(1 + modulation->bus[MOD_AM]) : 0;
    return (!modulation || row_am_course(row, &course.sine, &course.am)) &&
           pages_add(&bank->pages, bank->mixer, index, &course);
}

/* Renders a moving row, and makes it paged or idle if it can be. Returns whether it still moves. */
static bool render_moving(struct bank *bank, uint32_t index, uint64_t end)
{
    struct row *row = &bank->rows[index];
    struct row_status *status = &bank->status[index];

    render(bank, row, end);

    const bool sounds = row_sounds(row);
    const bool settled = row_is_settled(row);
    const bool discarded = status->era < bank->clear_era || row->shed;

    bank->sounding += sounds;
    if (sounds ? !try_page(bank, index, settled)
               : !discarded && (modulation_steers(row->modulation) || !settled))
        return true;
    if (status->era == bank->era && !row->shed)
        rank(bank, index); /* a slow ramp may have changed its level by now */
    bank->feeders_are_listed &= !row_feeds_bus(row);
    status->class = sounds ? ROW_PAGED : ROW_IDLE;
    return false;
}

static void break_up_resting(struct bank *bank)
{
    const uint64_t start = bank->mixer->start;

    bank->next_break_up = MAX(bank->next_break_up, start);
    while (bank->next_break_up < mixer_end(bank->mixer)) {
        const uint32_t first = lockstep_find_resting(&bank->lockstep, start);

        bank->next_break_up += first == UINT32_MAX ? LONGEST_WINDOW : FRAMES_PER_BREAK_UP;
        if (first != UINT32_MAX)
            break_up(bank, first, start);
    }
}

void bank_prepare(struct bank *bank)
{
    const uint64_t end = mixer_end(bank->mixer);

    sweep(bank, end);
    wake_due(bank, end + 1, bank->mixer->start);
    break_up_resting(bank);
    lockstep_prepare(&bank->lockstep, bank->mixer);
}

void bank_render(struct bank *bank)
{
    const uint64_t end = mixer_end(bank->mixer);
    const struct lockstep_tally lockstep = lockstep_tally(&bank->lockstep);
    uint32_t kept = 0;

    pages_finish(&bank->pages, bank->mixer);
    bank->sounding = bank->pages.rows + lockstep.sounding;
    bank->shed_in_lockstep = lockstep.shed;
    bank->sound_end = MAX(bank->sound_end, lockstep.last_corner);
    for (uint32_t i = 0; i < bank->moving_count; i++) {
        struct row_status *status = &bank->status[bank->moving[i]];

        status->is_listed =
            status->class == ROW_MOVING && render_moving(bank, bank->moving[i], end);
        if (status->is_listed)
            bank->moving[kept++] = bank->moving[i];
    }
    bank->moving_count = kept;

    for (uint32_t i = bank->ghost_count; i-- > 0;) {
        render(bank, &bank->ghosts[i], end);
        if (!row_sounds(&bank->ghosts[i]))
            copy_to_ghost(bank, i, &bank->ghosts[--bank->ghost_count]);
    }
    bank->sounding += bank->ghost_count;
    mixer_finish(bank->mixer);
    if (mixer_needs_buses(bank->mixer)) {
        complete_buses(bank, end);
        mixer_apply_buses(bank->mixer);
    }
}
