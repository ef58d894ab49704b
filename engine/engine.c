/* Runs one period: applies the commands that are due, and renders it block by block. */
#include <string.h>

#include "engine/internal.h"
#include "engine/shared/denormals.h"

/*
 * A paced engine takes on WORK_PER_FRAME row changes for each frame of a period. While it has a
 * backlog and uses less than half of its time, it takes on more, step by step.
 */
enum {
    WORK_PER_FRAME = 32,
    MOST_EXTRA_WORK = 64,
    EXTRA_WORK_STEP = 8,
};

enum {
    FEWEST_PARTIALS = 16, /* shedding always leaves this many */
    SWEEP_BLOCKS = 64,
    LOOK_AHEAD_BATCHES = 2,
};

/* The batches that were queued when the period began, and how far the period is through them. */
struct intake {
    uint32_t queued, taken;
    uint64_t work, work_limit;
};

static void set_switches(struct engine *engine, const struct switches *switches)
{
    engine->shedding = switches->shedding;
    engine->master.limiter = switches->limiter;
    if (!switches->limiter)
        engine->master.ceiling = 1;
}

static void apply_to_master(struct engine *engine, const struct op *op, uint64_t frame)
{
    const void *items = op->items;

    if (op->code == OP_GAIN)
        master_set_gain(&engine->master, &engine->mixer, frame, *(const double *)items, op->frames);
    else
        set_switches(engine, items);
}

static void apply_to_reverb(struct reverb *reverb, const struct op *op, uint64_t frame)
{
    const void *items = op->items;

    if (op->code == OP_REVERB)
        reverb_change(reverb, frame, items);
    else if (op->code == OP_BANK_SEND)
        reverb_set_send(reverb, frame, *(const double *)items, op->frames);
    else
        reverb_clear(reverb, frame, op->frames);
}

static void apply_op(struct engine *engine, const struct op *op, uint64_t frame)
{
    if (!engine->mixer.kernel) {
        fixed_bank_apply(&engine->fixed, op, frame);
        return;
    }
    switch (op_target(op->code)) {
    case TARGET_ROWS:
        bank_change_rows(&engine->bank, op, frame);
        break;
    case TARGET_WIRING:
        bank_rewire(&engine->bank, op, frame);
        break;
    case TARGET_BANK:
        bank_fade_all(&engine->bank, op, frame);
        break;
    case TARGET_MASTER:
        apply_to_master(engine, op, frame);
        break;
    case TARGET_REVERB:
        apply_to_reverb(&engine->reverb, op, frame);
        break;
    case TARGET_CLOCK:
        voice_pool_set_clock(&engine->pool, (const void *)op->items, frame);
        break;
    case TARGET_VOICE:
        voice_pool_apply(&engine->pool, op, frame);
        break;
    }
}

static void apply_batch(struct engine *engine, const struct batch *batch, uint64_t frame)
{
    if (batch->frame < frame)
        atomic_fetch_add_explicit(&engine->late, batch->bundles, memory_order_relaxed);
    for (size_t word = 0; word < batch->words;) {
        const struct op *op = (const void *)&batch->ops[word];

        apply_op(engine, op, frame);
        word += OP_HEADER_WORDS + op->words;
    }
}

static const struct batch *waiting(struct engine *engine, uint32_t index)
{
    return *(struct batch *const *)queue_peek(&engine->incoming, index);
}

/* Prefetches the first row of a batch, since single changes come to rows at random. */
static void look_ahead(const struct engine *engine, const struct batch *batch)
{
    const struct op *op = (const void *)batch->ops;

    if (engine->mixer.kernel && batch->words > 0 && op_target(op->code) == TARGET_ROWS &&
        op->count > 0)
        bank_expect(&engine->bank, op->first);
}

static void apply_due(struct engine *engine, struct intake *intake)
{
    const uint64_t end = engine->mixer.start + MAX(engine->mixer.frames, 1);
    uint64_t frame = engine->mixer.start;

    while (intake->taken < intake->queued && intake->work <= intake->work_limit) {
        const struct batch *batch = waiting(engine, intake->taken);

        if (batch->frame >= end)
            break;
        if (intake->taken + LOOK_AHEAD_BATCHES < intake->queued)
            look_ahead(engine, waiting(engine, intake->taken + LOOK_AHEAD_BATCHES));
        frame = MAX(frame, batch->frame);
        apply_batch(engine, batch, frame);
        intake->work += batch->work;
        intake->taken++;
    }
}

/* Hands back the batches that have acted. Returns whether one of them asked for a wake-up. */
static bool return_batches(struct engine *engine, uint32_t count)
{
    bool wake = false;
    struct batch *batch = NULL;

    while (count-- > 0 && queue_pop(&engine->incoming, &batch)) {
        wake |= batch->wake;
        queue_push(&engine->spent, &batch);
    }
    return wake;
}

static void render_block(struct engine *engine, uint32_t period)
{
    if (!engine->mixer.kernel) {
        fixed_bank_render(&engine->fixed, engine->mixer.start + engine->mixer.frames);
        return;
    }

    const bool had_voices = engine->pool.tally.voices > 0;

    bank_prepare(&engine->bank);
    head_start_commit(&engine->pool.head_start, &engine->mixer);
    block_split_render(&engine->split);

    /* Workers can share the voices only in the period in which their windows begin. */
    if (period < BLOCK_FRAMES && engine->pool.tally.voices > 0 && engine->split.workers.count == 0)
        head_start_give(&engine->pool.head_start, engine->pool.voices, &engine->pool.context);
    bank_render(&engine->bank);
    if (engine->bank.sounding == 0 && engine->pool.tally.voices == 0)
        mixer_silence(&engine->mixer,
                      MAX(had_voices ? mixer_end(&engine->mixer) : 0, engine->bank.sound_end));
    reverb_render(&engine->reverb, &engine->mixer);
}

/* Returns how many batches have acted. */
static uint32_t render(struct engine *engine, const float *const *inputs, float *const *outputs,
                       uint64_t start, uint32_t frames)
{
    const uint64_t saved_mode = float_mode();
    struct intake intake = {
        .queued = queue_count(&engine->incoming),
        .work_limit =
            engine->paced ? (uint64_t)frames * (WORK_PER_FRAME + engine->extra_work) : UINT64_MAX,
    };
    uint32_t done = 0;

    float_mode_set(saved_mode | FLUSH_DENORMALS);
    engine->master.now = start;
    do {
        mixer_begin(&engine->mixer, start + done, MIN(frames - done, BLOCK_FRAMES));
        for (size_t bus = 0; bus < BUSES; bus++)
            engine->mixer.buses.inputs[bus] = inputs && inputs[bus] ? inputs[bus] + done : NULL;
        apply_due(engine, &intake);
        render_block(engine, frames);
        master_write(&engine->master, &engine->mixer, outputs, done);
        monitor_write(&engine->monitor, outputs, engine->mixer.outputs, done, engine->mixer.frames);
        done += engine->mixer.frames;
    } while (done < frames);
    float_mode_set(saved_mode);
    engine->is_behind = intake.work > (uint64_t)frames * WORK_PER_FRAME;

    atomic_store_explicit(&engine->active,
                          engine->fixed.sounding + engine->bank.sounding + engine->pool.tally.rows,
                          memory_order_relaxed);
    atomic_store_explicit(&engine->voices, engine->pool.tally.notes, memory_order_relaxed);
    atomic_store_explicit(&engine->yielded, engine->pool.tally.yielded_tracks,
                          memory_order_relaxed);
    atomic_store_explicit(&engine->shed,
                          engine->bank.shed + engine->bank.shed_in_lockstep +
                              engine->pool.tally.shed_rows,
                          memory_order_relaxed);
    atomic_store_explicit(&engine->reverberates, !reverb_sleeps(&engine->reverb),
                          memory_order_relaxed);
    engine->resting = engine->fixed.model.used == 0 && engine->bank.sweep == 0 &&
                      engine->bank.sound_end <= start + frames && engine->bank.sounding == 0 &&
                      engine->bank.moving_count == 0 && engine->bank.lockstep.active_count == 0 &&
                      engine->pool.tally.voices == 0 && engine->master.ceiling == 1 &&
                      lookahead_is_empty(&engine->master.lookahead) &&
                      reverb_sleeps(&engine->reverb) && monitor_is_blank(&engine->monitor);
    return intake.taken;
}

/*
 * Applies the batches that only set the clock. A resting engine has no voice that could tell on
 * which frame they act, so they need not end its rest. Returns how many there were.
 */
static uint32_t set_clock_at_rest(struct engine *engine)
{
    const size_t words = OP_HEADER_WORDS + sizeof(struct beat_line) / sizeof(uint64_t);
    uint32_t taken = 0;

    for (; taken < queue_count(&engine->incoming); taken++) {
        const struct batch *batch = waiting(engine, taken);
        const struct op *op = (const void *)batch->ops;

        if (batch->words != words || op->code != OP_CLOCK || batch->bundles > 0 || batch->wake)
            break;
        voice_pool_set_clock(&engine->pool, (const void *)op->items, batch->frame);
    }
    return taken;
}

bool engine_process(struct engine *engine, const float *const *inputs, float *const *outputs,
                    uint32_t frames)
{
    const uint64_t start = atomic_load_explicit(&engine->frame, memory_order_relaxed);
    uint32_t taken = 0;

    if (engine->resting)
        return_batches(engine, set_clock_at_rest(engine));

    /* An idle daemon runs with cold caches, so this path touches as little memory as it can. */
    if (engine->resting && queue_count(&engine->incoming) == 0) {
        for (uint32_t c = 0; c < engine->mixer.outputs; c++)
            memset(outputs[c], 0, frames * sizeof(float));
    } else {
        taken = render(engine, inputs, outputs, start, frames);
    }
    atomic_store_explicit(&engine->frame, start + frames, memory_order_relaxed);
    return return_batches(engine, taken);
}

static void set_floor(struct engine *engine, uint32_t floor, uint32_t blocks)
{
    bank_set_floor(&engine->bank, floor, blocks);
    engine->pool.context.floor = floor;
    engine->resting &= engine->bank.sweep == 0;
}

void engine_govern(struct engine *engine, double load, uint32_t frames)
{
    engine->extra_work = load < 0.5 && engine->is_behind
                             ? MIN(engine->extra_work + EXTRA_WORK_STEP, MOST_EXTRA_WORK)
                             : 0;
    if (load < 0 || !engine->shedding) {
        set_floor(engine, 0, 1);
        return;
    }
    if (engine->bank.sweep > 0) /* the last change of the floor has not reached all rows yet */
        return;

    const double factor =
        governor_observe(&engine->governor, load, (double)frames / engine->design.rate);
    const double sounding = engine->bank.sounding + engine->pool.tally.rows;

    if (factor == 1 || (factor > 1 && engine->bank.floor == 0))
        return;

    struct census census = engine->bank.census;

    lockstep_count(&engine->bank.lockstep, &census);
    voice_pool_count(&engine->pool, &census);

    /*
     * A fading row costs more than a steady one, so the fades are spread over many blocks, unless
     * the overload is so heavy that every period is late anyway.
     */
    set_floor(engine, census_floor(&census, sounding * factor + (double)FEWEST_PARTIALS),
              factor < 0.5 ? 1 : SWEEP_BLOCKS);
}
