/*
 * The engine's interface. One audio thread calls the REALTIME functions, and one control thread
 * calls the rest. The two meet only in a pair of wait-free queues and a few atomic counters.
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
    uint32_t threads;                  /* how many should render, the audio thread included */
    uint32_t outputs;
    uint32_t lookahead_frames; /* by which the limiter delays the outputs */
    struct placement home;     /* where a row sounds until it is panned */
    bool paced;                /* whether to spread a backlog of commands over periods */
};

struct engine_stats {
    uint64_t frame;    /* the next frame to be rendered */
    uint64_t late;     /* timetagged bundles that missed their frame */
    uint32_t active;   /* sounding rows, the voices' included */
    uint32_t voices;   /* sounding voices */
    uint32_t shed;     /* rows that are silent only to save time */
    uint32_t yielded;  /* tracks that are silent for lack of a row */
    uint32_t threads;  /* how many render, the audio thread included */
    bool reverberates; /* the reverb has a tail */
};

struct engine;
struct fixed_model;

/* Starts a thread as pthread_create() does, and says whether it could. */
typedef bool thread_starter(void *context, pthread_t *thread, void *(*run)(void *), void *argument);

/* Finds a kernel by name, or the fastest for "auto". NULL if this processor cannot run it. */
const struct kernel *kernel_find(const char *name);

const char *engine_kernel_name(const struct engine_config *config);

/* Returns NULL if there is not enough memory. */
struct engine *engine_create(const struct engine_config *config);
void engine_destroy(struct engine *engine);

/*
 * Starts the workers that the configuration asks for, as far as there are processors for them.
 * Returns whether it got them all. Call it before the audio thread runs, or not at all.
 */
bool engine_start_workers(struct engine *engine, thread_starter *starter, void *context);

/* Touches and locks the engine's memory, so that the audio thread meets no page faults. */
void engine_pin(struct engine *engine);

/* Batches act in the order sent. At most ENGINE_QUEUE_BATCHES may be sent and not reclaimed. */
void engine_send(struct engine *engine, struct batch *batch);

/* Returns the oldest batch that has acted, or NULL. The stats already include its effect. */
struct batch *engine_reclaim(struct engine *engine);

/* Makes the batches that still wait reclaimable. The audio thread must have stopped for good. */
void engine_abandon(struct engine *engine);

REALTIME struct engine_stats engine_stats(struct engine *engine);
uint32_t engine_lookahead_frames(const struct engine *engine);
const struct monitor *engine_monitor(const struct engine *engine);

/* Only the thread that calls engine_process() may read the integer model. */
const struct fixed_model *engine_fixed_model(const struct engine *engine);

/*
 * Renders the next `frames` frames, any number, to each output. `inputs` has a buffer or NULL for
 * each bus, or is NULL. With 0 frames it only applies the batches that are due. Returns whether the
 * control thread should be woken.
 */
REALTIME bool engine_process(struct engine *engine, const float *const *inputs,
                             float *const *outputs, uint32_t frames);

/*
 * Tells the engine what fraction of the period the last call of engine_process() took, so that it
 * can shed partials under overload. A negative load says that there is no deadline, and brings all
 * shed partials back.
 */
REALTIME void engine_govern(struct engine *engine, double load, uint32_t frames);
