/* Builds an engine: all of its memory is allocated here, before the audio thread runs. */
#include "engine/internal.h"

#include <assert.h>
#include <sched.h>

#include "engine/setup/arena.h"
#include "engine/setup/mix_setup.h"
#include "engine/setup/worker_threads.h"

enum {
    MAX_GHOSTS = 65536,
    SPARE_GHOSTS = 1024,
    MOST_AM_ROWS = 1 << 18,
    SECTION_ROWS = 8192, /* for each pair of outputs and each share, whose transforms they repay */
    MOST_ROWS_AHEAD = 1024, /* in a voice that gets a head start */
    VOICE_COLUMNS = 15 + SOURCE_COLUMNS,
};

static void timeline_init(struct timeline *timeline, struct arena *arena, uint32_t outputs)
{
    *timeline = (struct timeline){arena_alloc(arena, timeline_sums(outputs), sizeof *timeline->sum),
                                  .outputs = outputs};
}

static void window_sum_init(struct window_sum *sum, struct arena *arena, uint32_t outputs,
                            uint32_t bits)
{
    const size_t bands = ((size_t)1 << bits) + 1;
    struct cell *cells = arena_alloc(arena, outputs * (2 * MOTIONS + 1), bands * sizeof *cells);

    sum->most_bits = bits;
    sum->outputs = arena_alloc(arena, outputs, sizeof *sum->outputs);
    for (uint32_t output = 0; cells && sum->outputs && output < outputs; output++) {
        for (enum motion motion = 0; motion < MOTIONS; motion++, cells += 2 * bands) {
            sum->outputs[output].own[motion].cells = cells;
            sum->outputs[output].centre[motion].cells = cells + bands;
        }
        sum->outputs[output].total = cells;
        cells += bands;
    }
}

/* The mixer has no timelines yet. Half of its open windows have room for the longest. */
static void mixer_init(struct mixer *mixer, struct arena *arena, const struct engine_config *config,
                       const struct transform_plan *plan)
{
    const size_t routes = (size_t)config->outputs * SPREADS;

    mixer->plan = plan;
    mixer->kernel = config->kernel;
    mixer->outputs = config->outputs;
    for (size_t bus = 0; bus < BUSES; bus++)
        mixer->buses.order[bus] = (uint8_t)bus;
    mixer->waiting = arena_alloc(arena, routes, sizeof *mixer->waiting);
    for (size_t i = 0; i < OPEN_WINDOWS; i++) {
        struct window_sum *sum = &mixer->open[i];

        window_sum_init(sum, arena, config->outputs,
                        i < OPEN_WINDOWS / 2 ? LONGEST_WINDOW_BITS : BLOCK_BITS);
        sum->waiting = arena_alloc(arena, routes, sizeof *sum->waiting);
        for (size_t route = 0; sum->waiting && route < routes; route++)
            sum->waiting[route].motion = MOVING;
    }
    for (size_t i = 0; i < COUNT_OF(mixer->halves); i++)
        window_sum_init(&mixer->halves[i], arena, config->outputs, BLOCK_BITS - 1);
}

/*
 * There are pages for all rows and for the partly filled pages of several sections, and for the AM
 * parts of up to MOST_AM_ROWS. A row that finds no room is rendered by itself.
 */
static void pages_init(struct pages *pages, struct arena *arena, const struct engine_config *config)
{
    const uint32_t routes = config->outputs * SPREADS;
    struct row_page *(*lists)[MOTIONS] = arena_alloc(arena, MAX_SECTIONS * routes, sizeof *lists);

    pages->capacity =
        (config->rows + MIN(config->rows, MOST_AM_ROWS)) / PAGE_ROWS + 8 * routes + 32;
    pages->lane_of = arena_alloc(arena, config->rows, ROW_PARTS * sizeof *pages->lane_of);
    pages->all = arena_alloc(arena, pages->capacity, sizeof *pages->all);
    pages->section_of = arena_alloc(arena, pages->capacity, sizeof *pages->section_of);
    pages->section_rows = SECTION_ROWS * MAX(config->outputs / 2, 1);
    for (size_t i = 0; lists && i < MAX_SECTIONS; i++)
        pages->sections[i].lists = lists + i * routes;
}

static void bank_init(struct engine *engine, struct arena *arena,
                      const struct engine_config *config)
{
    struct bank *bank = &engine->bank;
    const uint32_t groups = (config->rows + PAGE_ROWS - 1) / PAGE_ROWS;

    /* Zeroed rows belong to era 0, so they count as cleared and need not be touched here. */
    *bank = (struct bank){
        .design = &engine->design,
        .mixer = &engine->mixer,
        .home = config->home,
        .lockstep.design = &engine->design,
        .ghost_capacity = MIN(config->rows, MAX_GHOSTS) + SPARE_GHOSTS,
        .era = 1,
        .clear_era = 1,
    };
    bank->rows = arena_alloc(arena, config->rows, sizeof *bank->rows);
    bank->status = arena_alloc(arena, config->rows, sizeof *bank->status);
    bank->ranks = arena_alloc(arena, config->rows, sizeof *bank->ranks);
    bank->moving = arena_alloc(arena, config->rows, sizeof *bank->moving);
    bank->ghosts = arena_alloc(arena, bank->ghost_capacity, sizeof *bank->ghosts);
    bank->modulations = arena_alloc(arena, config->rows, sizeof *bank->modulations);
    bank->ghost_modulations = arena_alloc(arena, bank->ghost_capacity, sizeof *bank->modulations);
    bank->lockstep.groups = arena_alloc(arena, groups, sizeof *bank->lockstep.groups);
    bank->lockstep.active = arena_alloc(arena, groups, sizeof *bank->lockstep.active);
    pages_init(&bank->pages, arena, config);
}

/* A column takes an odd number of cache lines, so that columns fall into different cache sets. */
static size_t column_size(size_t rows)
{
    return ((rows * sizeof(float) / CACHE_LINE + 1) | 1) * CACHE_LINE;
}

/* Lays out a voice's VOICE_COLUMNS columns from `next` on, `stride` bytes apart. */
static void voice_init(struct voice *voice, char *next, size_t stride, uint32_t control_step_frames)
{
    struct voice_rows *rows = &voice->rows;
    float **columns[] = {&rows->octaves,      &rows->gain,         &rows->decay_speed,
                         &rows->attack_scale, &rows->attack_level, &rows->decay_level,
                         &rows->from,         &rows->to,           &rows->ratio_from,
                         &rows->ratio_to};

    static_assert(COUNT_OF(columns) + 5 + SOURCE_COLUMNS == VOICE_COLUMNS,
                  "the rank takes one column, and the offset and the ratio two each");
    voice->control_step_frames = voice->usual_step_frames = control_step_frames;
    for (size_t i = 0; i < COUNT_OF(columns); i++, next += stride)
        *columns[i] = (void *)next;
    rows->rank = (void *)next;
    rows->offset = (void *)(next + stride);
    rows->ratio = (void *)(next + 3 * stride);
    voice->memory = (struct source_memory){next + 5 * stride, stride};
}

static const float *constant_column(struct arena *arena, uint32_t rows, float value)
{
    float *column = arena_alloc(arena, rows, sizeof *column);

    for (uint32_t i = 0; column && i < rows; i++)
        column[i] = value;
    return column;
}

static void voices_init(struct voice *voices, uint32_t count, struct arena *arena, size_t rows,
                        uint32_t control_step_frames)
{
    const size_t size = VOICE_COLUMNS * column_size(rows);
    char *memory = arena_alloc(arena, count, size);

    for (uint32_t v = 0; memory && v < count; v++)
        voice_init(&voices[v], memory + v * size, column_size(rows), control_step_frames);
}

static void head_start_init(struct head_start *head_start, struct arena *arena,
                            const struct engine_config *config)
{
    head_start->count = config->voices;
    head_start->room = head_start_size(MIN(config->voice_rows, MOST_ROWS_AHEAD), 1);
    head_start->saved = arena_alloc(arena, config->voices, sizeof *head_start->saved);

    char *columns = arena_alloc(arena, config->voices, head_start->room);

    for (uint32_t v = 0; head_start->saved && columns && v < config->voices; v++)
        head_start->saved[v].columns = columns + v * head_start->room;
}

static void voice_pool_init(struct engine *engine, struct arena *arena,
                            const struct engine_config *config)
{
    struct voice_pool *pool = &engine->pool;
    const uint32_t rows = MAX(config->voice_rows, config->track_rows);
    uint32_t control_step_frames = 16;

    while (control_step_frames * 500 < config->design.rate)
        control_step_frames *= 2;
    pool->clock = beat_line_default(config->design.rate);
    pool->context = (struct voice_context){
        .design = &engine->design,
        .mixer = &engine->mixer,
        .scratch = arena_alloc(arena, 1, sizeof *pool->context.scratch),
        .clock = &pool->clock,
        .zeros = constant_column(arena, rows, 0),
        .minus_ones = constant_column(arena, rows, -1),
    };
    head_start_init(&pool->head_start, arena, config);
    pool->notes = config->voices;
    pool->count = config->voices + config->track_voices;
    pool->voices = arena_alloc(arena, pool->count, sizeof *pool->voices);
    if (!pool->voices)
        return;
    voices_init(pool->voices, pool->notes, arena, config->voice_rows, control_step_frames);

    /* A track slot should be faithful to its file, so its control step is half as long. */
    voices_init(pool->voices + pool->notes, config->track_voices, arena, config->track_rows,
                control_step_frames / 2);
}

static void block_split_init(struct engine *engine, struct arena *arena,
                             const struct engine_config *config)
{
    struct block_split *split = &engine->split;

    engine->threads = config->threads;
    split->workers.work = block_split_work;
    split->workers.context = split;
    split->bank = &engine->bank;
    split->pool = &engine->pool;
    split->contexts[0] = engine->pool.context;
    for (uint32_t i = 1; config->threads > 1 && i < config->threads * SHARES_PER_THREAD; i++)
        timeline_init(&split->all[i].sound, arena, config->outputs);
    for (uint32_t i = 1; i < config->threads; i++) {
        struct voice_context *context = &split->contexts[i];

        *context = engine->pool.context;
        context->scratch = arena_alloc(arena, 1, sizeof *context->scratch);
        context->mixer = arena_alloc(arena, 1, sizeof *context->mixer);
        if (context->mixer)
            mixer_init(context->mixer, arena, config, &engine->plan);
    }
}

static void fixed_init(struct engine *engine, struct arena *arena,
                       const struct engine_config *config)
{
    struct fixed_model *model = &engine->fixed.model;

    engine->fixed.mixer = &engine->mixer;
    engine->fixed.home = config->home;
    model->design = &engine->design;
    model->outputs = config->outputs;
    model->rows = arena_alloc(arena, config->rows, sizeof *model->rows);
    model->sums = arena_alloc(arena, config->outputs + 1, sizeof *model->sums);
    fixed_fill_quarter(model->quarter);
}

static void monitor_init(struct monitor *monitor, struct arena *arena,
                         const struct engine_config *config)
{
    monitor->window_frames = config->design.rate / METER_WINDOWS_PER_SECOND;
    monitor->silent_frames = UINT32_MAX;
    monitor->outputs = arena_alloc(arena, config->outputs, sizeof *monitor->outputs);
    monitor->ring = arena_alloc(arena, MONITOR_FRAMES, sizeof *monitor->ring);
}

static void batch_queue_init(struct queue *queue, struct arena *arena)
{
    const size_t size = sizeof(struct batch *);

    queue_init(queue, arena_alloc(arena, ENGINE_QUEUE_BATCHES, size), ENGINE_QUEUE_BATCHES, size);
}

struct engine *engine_create(const struct engine_config *config)
{
    struct arena arena = {0};
    struct engine *engine = arena_alloc(&arena, 1, sizeof *engine);

    if (!engine)
        return NULL;
    engine->design = config->design;
    engine->paced = config->paced;
    batch_queue_init(&engine->incoming, &arena);
    batch_queue_init(&engine->spent, &arena);
    transform_plan_init(&engine->plan);
    for (size_t layer = 0; layer < LAYERS; layer++)
        timeline_init(&engine->mixer.layers[layer], &arena, config->outputs);
    mixer_init(&engine->mixer, &arena, config, &engine->plan);
    if (config->kernel) {
        bank_init(engine, &arena, config);
        voice_pool_init(engine, &arena, config);
        block_split_init(engine, &arena, config);
    } else {
        fixed_init(engine, &arena, config);
    }
    reverb_init(&engine->reverb, &arena, config);
    master_init(&engine->master, &arena, config);
    monitor_init(&engine->monitor, &arena, config);
    if (arena.failed) {
        arena_free(&arena);
        return NULL;
    }
    engine->memory = arena.blocks;
    return engine;
}

bool engine_start_workers(struct engine *engine, thread_starter *starter, void *context)
{
    cpu_set_t allowed;
    const uint32_t processors = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                                    ? (uint32_t)CPU_COUNT(&allowed)
                                    : MAX_THREADS;

    if (engine->threads > 1)
        workers_start(&engine->split.workers, MIN(engine->threads, processors) - 1, starter,
                      context);
    if (engine->split.workers.count > 0)
        engine->bank.pages.section_rows *= (engine->split.workers.count + 1) * SHARES_PER_THREAD;
    return engine->split.workers.count + 1 >= engine->threads;
}

void engine_pin(struct engine *engine)
{
    arena_pin(&(struct arena){.blocks = engine->memory});
}
