/* What the control thread calls on an existing engine. It is apart so that it links no kernel. */
#include "engine/internal.h"

#include <assert.h>

#include "engine/setup/arena.h"
#include "engine/setup/worker_threads.h"

void engine_destroy(struct engine *engine)
{
    struct arena arena = {.blocks = engine->memory};

    workers_stop(&engine->split.workers);
    arena_free(&arena);
}

void engine_send(struct engine *engine, struct batch *batch)
{
    const bool pushed = queue_push(&engine->incoming, &batch);

    assert(pushed);
    (void)pushed;
}

struct batch *engine_reclaim(struct engine *engine)
{
    struct batch *batch = NULL;

    queue_pop(&engine->spent, &batch);
    return batch;
}

void engine_abandon(struct engine *engine)
{
    struct batch *batch = NULL;

    while (queue_pop(&engine->incoming, &batch))
        queue_push(&engine->spent, &batch);
}

struct engine_stats engine_stats(struct engine *engine)
{
    return (struct engine_stats){
        .frame = atomic_load_explicit(&engine->frame, memory_order_relaxed),
        .late = atomic_load_explicit(&engine->late, memory_order_relaxed),
        .active = atomic_load_explicit(&engine->active, memory_order_relaxed),
        .shed = atomic_load_explicit(&engine->shed, memory_order_relaxed),
        .threads = engine->split.workers.count + 1,
        .yielded = atomic_load_explicit(&engine->yielded, memory_order_relaxed),
        .reverberates = atomic_load_explicit(&engine->reverberates, memory_order_relaxed),
        .voices = atomic_load_explicit(&engine->voices, memory_order_relaxed),
    };
}

uint32_t engine_lookahead_frames(const struct engine *engine)
{
    return engine->master.lookahead.frames;
}

const struct monitor *engine_monitor(const struct engine *engine)
{
    return &engine->monitor;
}

const struct fixed_model *engine_fixed_model(const struct engine *engine)
{
    return &engine->fixed.model;
}

const char *engine_kernel_name(const struct engine_config *config)
{
    return config->kernel ? config->kernel->name : "fixed";
}
