/* What a worker thread does between shares: it spins for a moment, and then sleeps. */
#include "engine/setup/worker_threads.h"

#include "engine/shared/clock.h"
#include "engine/shared/denormals.h"

/* A worker spins for long enough to catch the next block, for which it would wake too late. */
#define SPIN_NS 50000

static void *run(void *data)
{
    struct worker *worker = data;

    pthread_setname_np(pthread_self(), "worker");
    float_mode_set(float_mode() | FLUSH_DENORMALS);
    while (!worker->workers->stopping) {
        for (int64_t end_ns = monotonic_ns() + SPIN_NS; monotonic_ns() < end_ns; spin_once())
            if (workers_take_share(worker))
                end_ns = monotonic_ns() + SPIN_NS;
        worker->is_asleep = true;
        if (!workers_take_share(worker))
            sem_wait(&worker->wakeup);
    }
    return NULL;
}

void workers_start(struct workers *workers, uint32_t count, thread_starter *starter, void *context)
{
    while (workers->count < count) {
        struct worker *worker = &workers->all[workers->count];

        worker->workers = workers;
        worker->number = workers->count + 1;
        if (sem_init(&worker->wakeup, 0, 0) != 0 || !starter(context, &worker->thread, run, worker))
            return;
        workers->count++;
    }
}

void workers_stop(struct workers *workers)
{
    workers->stopping = true;
    for (struct worker *worker = workers->all; worker < workers->all + workers->count; worker++) {
        sem_post(&worker->wakeup);
        pthread_join(worker->thread, NULL);
        sem_destroy(&worker->wakeup);
    }
}
