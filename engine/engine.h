/*
 * The engine's public face. One audio thread calls engine_process(); one control thread calls the
 * rest. The two meet only in a pair of wait-free queues and a few atomic counters.
 */
#pragma once

#include <pthread.h>

#include "engine/shared/batch.h"
#include "engine/shared/items.h"
#include "engine/shared/monitor.h"
#include "engine/shared/phase.h"

enum {
    ENGINE_QUEUE_BATCHES = 16384
};

struct engine_config {
    struct phase_design design;
    const struct kernel *kernel; /* NULL for the integer model */
    uint32_t inputs, first_input_bus;
    uint32_t rows;
    uint32_t voices, voice_rows;       /* how many voices, and the rows of each */
    uint32_t track_voices, track_rows; /* further voices, for the track slots */
    uint32_t threads;                  /* that are wanted, the audio thread included */
    uint32_t outputs;
    struct placement home; /* of a row that has not been panned */
    bool paced;            /* has deadlines: a backlog of commands is spread over several periods */
};

struct engine_stats {
    uint64_t frame;   /* the first that is not yet rendered */
    uint64_t late;    /* timetagged bundles that missed their frame */
    uint32_t active;  /* sounding rows, the voices' included */
    uint32_t voices;  /* sounding voices */
    uint32_t shed;    /* rows that are silent only to save time */
    uint32_t yielded; /* tracks that are silent for lack of a row */
    uint32_t threads; /* that there are */
};

struct engine;
struct fixed_model;

/* Starts a thread as pthread_create() does, and says whether it could. */
typedef bool thread_starter(void *context, pthread_t *thread, void *(*run)(void *), void *argument);

/* A kernel that this processor can run, by name or the fastest for "auto"; otherwise NULL. */
const struct kernel *kernel_find(const char *name);

const char *engine_kernel_name(const struct engine_config *config);

/* NULL if there is not enough memory. */
struct engine *engine_create(const struct engine_config *config);
void engine_destroy(struct engine *engine);

/*
 * Starts the workers that the configuration asks for, as far as there are processors for them.
 * Returns whether it got them all. Call it before the audio thread runs, or not at all.
 */
bool engine_start_workers(struct engine *engine, thread_starter *starter, void *context);

/* Spares the audio thread page faults. */
void engine_pin(struct engine *engine);

/* Batches act in the order sent. At most ENGINE_QUEUE_BATCHES may be sent and not reclaimed. */
void engine_send(struct engine *engine, struct batch *batch);

/* The oldest batch that has acted, or NULL. The stats include its effect. */
struct batch *engine_reclaim(struct engine *engine);

/* Once the audio thread has stopped for good: makes the batches that still wait reclaimable. */
void engine_abandon(struct engine *engine);

REALTIME struct engine_stats engine_stats(struct engine *engine);
const struct monitor *engine_monitor(const struct engine *engine);

/* Only for a caller that runs the engine itself. */
const struct fixed_model *engine_fixed_model(const struct engine *engine);

/*
 * Renders the next `frames` frames, any number, to each output. `inputs` has a buffer or NULL for
 * each bus, or is NULL. With 0 frames it only applies the batches that are due. Returns whether the
 * control thread should be woken.
 */
REALTIME bool engine_process(struct engine *engine, const float *const *inputs,
                             float *const *outputs, uint32_t frames);

/*
 * Tells the engine what share of the period the last call of engine_process() took, so that it can
 * shed partials under overload. A negative share says that there is no deadline, and restores them.
 */
REALTIME void engine_govern(struct engine *engine, double load, uint32_t frames);
