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

    /* Zeroed rows belong to era 0, so they count as cleared and need no loop over them here. */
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

/* An odd number of cache lines, so that a voice's columns do not compete for the same few. */
static size_t column_size(size_t rows)
{
    return ((rows * sizeof(float) / CACHE_LINE + 1) | 1) * CACHE_LINE;
}

/* Lays VOICE_COLUMNS of them out from `next`. */
static void voice_init(struct voice *voice, char *next, size_t stride, uint32_t tick_frames)
{
    struct voice_rows *rows = &voice->rows;
    struct follower_rows *tracks = &voice->tracking.follower.rows;
    float **columns[] = {&rows->octaves,    &rows->gain,      &rows->haste,   &rows->lag,
                         &rows->risen,      &rows->undecayed, &rows->from,    &rows->to,
                         &rows->ratio_from, &rows->ratio_to,  &tracks->ratio, &tracks->amp,
                         &tracks->noise,    &tracks->lean};
    uint32_t **indices[] = {&rows->rank, &tracks->track, &tracks->order};

    static_assert(COUNT_OF(columns) + COUNT_OF(indices) + 4 == VOICE_COLUMNS,
                  "two are of double width");
    voice->tick_frames = tick_frames;
    for (size_t i = 0; i < COUNT_OF(columns); i++, next += stride)
        *columns[i] = (void *)next;
    for (size_t i = 0; i < COUNT_OF(indices); i++, next += stride)
        *indices[i] = (void *)next;
    rows->offset = (void *)next;
    rows->ratio = (void *)(next + 2 * stride);
}

static const struct spectrum *plain_spectrum(struct arena *arena, uint32_t count)
{
    struct spectrum *spectrum =
        arena_alloc(arena, 1, sizeof *spectrum + sizeof(float) * SPECTRUM_COLUMNS * count);

    if (!spectrum)
        return NULL;
    spectrum->count = count;
    for (uint32_t i = SPECTRUM_ATTACK * count; i < (SPECTRUM_RELEASE + 1) * count; i++)
        spectrum->columns[i] = -1;
    return spectrum;
}

static void voices_init(struct voice *voices, uint32_t count, struct arena *arena, size_t rows,
                        uint32_t tick_frames)
{
    const size_t size = VOICE_COLUMNS * column_size(rows);
    char *memory = arena_alloc(arena, count, size);

    for (uint32_t v = 0; memory && v < count; v++)
        voice_init(&voices[v], memory + v * size, column_size(rows), tick_frames);
}

static void choir_init(struct engine *engine, struct arena *arena,
                       const struct engine_config *config)
{
    struct choir *choir = &engine->choir;
    uint32_t tick_frames = 16;

    while (tick_frames * 500 < config->design.rate)
        tick_frames *= 2;
    choir->context = (struct voice_context){
        &engine->design, &engine->mixer, arena_alloc(arena, 1, sizeof *choir->context.scratch),
        .plain = plain_spectrum(arena, MAX(config->voice_rows, config->track_rows))};
    choir->notes = config->voices;
    choir->count = config->voices + config->track_voices;
    choir->voices = arena_alloc(arena, choir->count, sizeof *choir->voices);
    if (!choir->voices)
        return;
    voices_init(choir->voices, choir->notes, arena, config->voice_rows, tick_frames);

    /* A slot is to be faithful to its file, so it reads that twice as often. */
    voices_init(choir->voices + choir->notes, config->track_voices, arena, config->track_rows,
                tick_frames / 2);
}

static void shares_init(struct engine *engine, struct arena *arena,
                        const struct engine_config *config)
{
    struct shares *shares = &engine->shares;

    engine->threads = config->threads;
    shares->crew.work = shares_work;
    shares->crew.context = shares;
    shares->pages = &engine->bank.pages;
    shares->choir = &engine->choir;
    shares->contexts[0] = engine->choir.context;
    shares->all[0].sum = engine->mixer.sum;
    for (uint32_t i = 1; config->threads > 1 && i < config->threads * SHARES_PER_THREAD; i++)
        shares->all[i].sum = arena_alloc(arena, config->outputs, sizeof *shares->all[i].sum);
    for (uint32_t i = 1; i < config->threads; i++) {
        struct voice_context *context = &shares->contexts[i];

        *context = engine->choir.context;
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
        choir_init(engine, &arena, config);
        shares_init(engine, &arena, config);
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
        crew_start(&engine->shares.crew, MIN(engine->threads, processors) - 1, starter, context);
    return engine->shares.crew.count + 1 >= engine->threads;
}

void engine_pin(struct engine *engine)
{
    arena_pin(&(struct arena){.blocks = engine->memory});
}
