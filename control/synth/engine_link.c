#include "control/synth/engine_link.h"

#include <math.h>
#include <stdlib.h>

enum {
    BATCH_WORK = 512, /* a batch with this much work is closed, so that the engine can pace */
    SPARE_BATCHES = 4,
};

struct deferred_free {
    uint64_t batches; /* free it once this many have come back */
    void (*release)(void *memory);
    void *memory;
};

struct deferred_work {
    void (*finish)(void *item);
    void *item;
};

static void free_retired(struct engine_link *link, uint64_t batches)
{
    const struct deferred_free *deferred = (const void *)link->retired.data;
    size_t done = 0;

    for (; done < link->retired.size / sizeof *deferred && deferred[done].batches <= batches;
         done++)
        deferred[done].release(deferred[done].memory);
    buffer_drop_front(&link->retired, done * sizeof *deferred);
    if (done > 0 && link->retired.size == 0)
        buffer_free(&link->retired);
}

void link_attach(struct engine_link *link, struct engine *engine,
                 const struct engine_config *config)
{
    link_flush(link);
    link->engine = engine;
    link->config = *config;
    link->frame = link->busy_until = 0;
}

void link_detach(struct engine_link *link)
{
    link_flush(link);
    if (link->engine) {
        link->past_seconds += (double)link_stats(link).frame / link->config.design.rate;
        engine_abandon(link->engine);
        link_reclaim(link);
        engine_destroy(link->engine);
    }
    link->engine = NULL;
    link->frame = 0;
    free_retired(link, UINT64_MAX);
    buffer_free(&link->retired);
}

struct engine_stats link_stats(const struct engine_link *link)
{
    return link->engine ? engine_stats(link->engine) : (struct engine_stats){0};
}

static uint64_t work_limit(const struct engine_link *link)
{
    return 65536 + 8 * (uint64_t)link->config.rows;
}

bool link_is_overworked(const struct engine_link *link)
{
    return link->config.paced && link->work_added - link->work_begun >= work_limit(link);
}

bool link_has_room(const struct engine_link *link)
{
    return link->sent - link->reclaimed < ENGINE_QUEUE_BATCHES - SPARE_BATCHES &&
           link->work_added - link->work_reclaimed < work_limit(link);
}

void link_begin(struct engine_link *link, uint64_t frame)
{
    if (link->open && (frame != link->frame || link->open->work >= BATCH_WORK))
        link_flush(link);
    link->frame = frame;
    link->work_begun = link->work_added;
    link->busy_until = MAX(link->busy_until, frame);
}

uint64_t link_now(const struct engine_link *link)
{
    const uint64_t next = link_stats(link).frame;

    return MAX(link->frame, next);
}

bool link_is_long_past(const struct engine_link *link, uint64_t frame)
{
    const uint64_t now = link_now(link), margin = link->config.design.rate;

    return now > margin && frame < now - margin;
}

double link_clock(const struct engine_link *link)
{
    return link->past_seconds + (double)link_now(link) / link->config.design.rate;
}

struct batch *link_batch(struct engine_link *link)
{
    if (!link->open) {
        link->capacity = 0;
        link->open = grow(NULL, &link->capacity, sizeof(struct batch) + 128, 1);
        *link->open = (struct batch){.frame = link->frame};
    }
    return link->open;
}

void link_charge(struct engine_link *link, uint64_t work)
{
    link_batch(link)->work += work;
    link->work_added += work;
}

void *link_add(struct engine_link *link, struct op op, size_t item_size)
{
    const size_t start = link_batch(link)->words;
    const size_t words = (op.count * item_size + sizeof(uint64_t) - 1) / sizeof(uint64_t);
    const size_t end = start + OP_HEADER_WORDS + words;

    link->open =
        grow(link->open, &link->capacity, sizeof(struct batch) + end * sizeof(uint64_t), 1);
    link->open->words = end;
    if (op_target(op.code) != TARGET_VOICE && op_target(op.code) != TARGET_REVERB)
        link->busy_until = MAX(link->busy_until, link->frame + op.frames);
    link_charge(link, MAX(op.count, 1));

    struct op *added = (void *)&link->open->ops[start];

    *added = (struct op){op.code, op.first, op.count, (uint32_t)words, op.frames};
    return added->items;
}

void link_retire(struct engine_link *link, void (*release)(void *memory), void *memory)
{
    const struct deferred_free deferred = {link->sent + (link->open != NULL), release, memory};

    if (memory)
        buffer_append(&link->retired, &deferred, sizeof deferred);
}

static void free_batch(struct engine_link *link, struct batch *batch)
{
    link->reclaimed++;
    link->work_reclaimed += batch->work;
    free(batch);
}

void link_defer(struct engine_link *link, void (*finish)(void *item), void *item)
{
    buffer_append(&link->unfinished, &(struct deferred_work){finish, item},
                  sizeof(struct deferred_work));
}

void link_finish(struct engine_link *link)
{
    const struct deferred_work *work = (const void *)link->unfinished.data;

    for (size_t i = 0; i < link->unfinished.size / sizeof *work; i++)
        work[i].finish(work[i].item);
    buffer_free(&link->unfinished);
}

void link_flush(struct engine_link *link)
{
    if (!link->open)
        return;
    link_finish(link);
    link->sent++;
    if (link->engine)
        engine_send(link->engine, link->open);
    else
        free_batch(link, link->open);
    link->open = NULL;
}

void link_reclaim(struct engine_link *link)
{
    struct batch *batch;

    while (link->engine && (batch = engine_reclaim(link->engine)))
        free_batch(link, batch);
    free_retired(link, link->reclaimed);
}

uint64_t link_frames(const struct engine_link *link, double seconds)
{
    return (uint64_t)llround(seconds * link->config.design.rate);
}
