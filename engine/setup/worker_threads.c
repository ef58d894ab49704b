/* The workers' own lives, between shares. */
#include "engine/setup/worker_threads.h"

#include "engine/shared/clock.h"
#include "engine/shared/denormals.h"

/* Long enough to catch the next block of a period or of a render, which waking would miss. */
#define SPIN_NS 50000

static void *run(void *data)
{
    struct worker *worker = data;

    pthread_setname_np(pthread_self(), "worker");
    float_mode_set(float_mode() | FLUSH_DENORMALS);
    while (!worker->crew->stopping) {
        for (int64_t end_ns = monotonic_ns() + SPIN_NS; monotonic_ns() < end_ns; spin_once())
            if (crew_help(worker))
                end_ns = monotonic_ns() + SPIN_NS;
        worker->is_asleep = true;
        if (!crew_help(worker))
            sem_wait(&worker->alarm);
    }
    return NULL;
}

void crew_start(struct crew *crew, uint32_t workers, thread_starter *starter, void *context)
{
    while (crew->count < workers) {
        struct worker *worker = &crew->workers[crew->count];

        worker->crew = crew;
        worker->number = crew->count + 1;
        if (sem_init(&worker->alarm, 0, 0) != 0 || !starter(context, &worker->thread, run, worker))
            return;
        crew->count++;
    }
}

void crew_stop(struct crew *crew)
{
    crew->stopping = true;
    for (struct worker *worker = crew->workers; worker < crew->workers + crew->count; worker++) {
        sem_post(&worker->alarm);
        pthread_join(worker->thread, NULL);
        sem_destroy(&worker->alarm);
    }
}
