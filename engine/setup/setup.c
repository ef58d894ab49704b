/* Builds an engine: all of its memory is allocated here, before the audio thread runs. */
#include "engine/internal.h"

#include <assert.h>
#include <math.h>
#include <sched.h>

#include "engine/setup/arena.h"
#include "engine/setup/worker_threads.h"

enum {
    MAX_GHOSTS = 65536,
    SPARE_GHOSTS = 1024,
    VOICE_COLUMNS = 21,
};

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
    mixer->routes = arena_alloc(arena, routes, sizeof *mixer->routes);
    mixer->bands = arena_alloc(arena, config->outputs, sizeof *mixer->bands);
    for (size_t route = 0; mixer->routes && route < routes; route++)
        mixer->routes[route].waiting.motion = MOVING;
}

static void bank_init(struct engine *engine, struct arena *arena,
                      const struct engine_config *config)
{
    struct bank *bank = &engine->bank;
    const uint32_t pages = config->rows / PAGE_ROWS + config->outputs * SPREADS * MOTIONS;

    /* Zeroed rows belong to era 0, so they count as cleared and need not be touched here. */
    *bank = (struct bank){
        .design = &engine->design,
        .mixer = &engine->mixer,
        .home = config->home,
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
    bank->pages.lane_of = arena_alloc(arena, config->rows, sizeof *bank->pages.lane_of);
    bank->pages.all = arena_alloc(arena, pages, sizeof *bank->pages.all);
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
    struct track_rows *tracks = &voice->tracks.row_map.rows;
    float **columns[] = {&rows->octaves,      &rows->gain,
                         &rows->decay_speed,  &rows->attack_scale,
                         &rows->attack_level, &rows->decay_level,
                         &rows->from,         &rows->to,
                         &rows->ratio_from,   &rows->ratio_to,
                         &tracks->ratio,      &tracks->amp,
                         &tracks->noise,      &tracks->ratio_correction};
    uint32_t **indices[] = {&rows->rank, &tracks->track, &tracks->order};

    static_assert(COUNT_OF(columns) + COUNT_OF(indices) + 4 == VOICE_COLUMNS,
                  "two are of double width");
    voice->control_step_frames = control_step_frames;
    for (size_t i = 0; i < COUNT_OF(columns); i++, next += stride)
        *columns[i] = (void *)next;
    for (size_t i = 0; i < COUNT_OF(indices); i++, next += stride)
        *indices[i] = (void *)next;
    rows->offset = (void *)next;
    rows->ratio = (void *)(next + 2 * stride);
}

static const struct partial_table *plain_partial_table(struct arena *arena, uint32_t count)
{
    struct partial_table *spectrum =
        arena_alloc(arena, 1, sizeof *spectrum + sizeof(float) * PARTIAL_COLUMNS * count);

    if (!spectrum)
        return NULL;
    spectrum->count = count;
    for (uint32_t i = PARTIAL_ATTACK * count; i < (PARTIAL_RELEASE + 1) * count; i++)
        spectrum->columns[i] = -1;
    return spectrum;
}

static void voices_init(struct voice *voices, uint32_t count, struct arena *arena, size_t rows,
                        uint32_t control_step_frames)
{
    const size_t size = VOICE_COLUMNS * column_size(rows);
    char *memory = arena_alloc(arena, count, size);

    for (uint32_t v = 0; memory && v < count; v++)
        voice_init(&voices[v], memory + v * size, column_size(rows), control_step_frames);
}

static void voice_pool_init(struct engine *engine, struct arena *arena,
                            const struct engine_config *config)
{
    struct voice_pool *pool = &engine->pool;
    uint32_t control_step_frames = 16;

    while (control_step_frames * 500 < config->design.rate)
        control_step_frames *= 2;
    pool->context = (struct voice_context){
        &engine->design, &engine->mixer, arena_alloc(arena, 1, sizeof *pool->context.scratch),
        .plain = plain_partial_table(arena, MAX(config->voice_rows, config->track_rows))};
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
    split->pages = &engine->bank.pages;
    split->pool = &engine->pool;
    split->contexts[0] = engine->pool.context;
    split->all[0].sum = engine->mixer.sum;
    for (uint32_t i = 1; config->threads > 1 && i < config->threads * SHARES_PER_THREAD; i++)
        split->all[i].sum = arena_alloc(arena, config->outputs, sizeof *split->all[i].sum);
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

static void master_init(struct master *master, const struct engine_config *config)
{
    const double release_seconds = 0.05;

    master->gain.target = 1;
    master->ceiling = 1;
    master->hold_frames = config->design.rate / 40;
    master->release = exp(-1 / (release_seconds * config->design.rate));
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
    engine->mixer.sum = arena_alloc(&arena, config->outputs, sizeof *engine->mixer.sum);
    mixer_init(&engine->mixer, &arena, config, &engine->plan);
    if (config->kernel) {
        bank_init(engine, &arena, config);
        voice_pool_init(engine, &arena, config);
        block_split_init(engine, &arena, config);
    } else {
        fixed_init(engine, &arena, config);
    }
    master_init(&engine->master, config);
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
    return engine->split.workers.count + 1 >= engine->threads;
}

void engine_pin(struct engine *engine)
{
    arena_pin(&(struct arena){.blocks = engine->memory});
}
