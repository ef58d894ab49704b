#include "engine/parallel/workers.h"

/* Posting a semaphore never blocks, but the C library does not declare that. */
REALTIME int sem_post(sem_t *); /* NOLINT(readability-*) */

static bool try_share(struct workers *workers, uint32_t share, uint32_t thread)
{
    atomic_int *state = &workers->claims[share].state;
    int offered = SHARE_OFFERED;

    if (*state != SHARE_OFFERED || !atomic_compare_exchange_strong(state, &offered, SHARE_CLAIMED))
        return false;
    workers->work(workers->context, share, thread);
    atomic_store_explicit(state, SHARE_DONE, memory_order_release);
    return true;
}

static void try_spare_shares(struct workers *workers, uint32_t thread)
{
    const uint32_t threads = workers->count + 1;
    const uint32_t spares = threads * (SHARES_PER_THREAD - 1);

    for (uint32_t i = 0; i < spares; i++)
        try_share(workers, threads + (thread * (SHARES_PER_THREAD - 1) + i) % spares, thread);
}

bool workers_take_share(const struct worker *worker)
{
    if (!try_share(worker->workers, worker->number, worker->number))
        return false;
    try_spare_shares(worker->workers, worker->number);
    return true;
}

void workers_run(struct workers *workers)
{
    const uint32_t threads = workers->count + 1;

    for (uint32_t share = threads * SHARES_PER_THREAD - 1; share >= threads; share--)
        atomic_store_explicit(&workers->claims[share].state, SHARE_OFFERED, memory_order_release);
    for (struct worker *worker = workers->all; worker < workers->all + threads - 1; worker++) {
        workers->claims[worker->number].state = SHARE_OFFERED;
        if (worker->is_asleep && atomic_exchange(&worker->is_asleep, false))
            sem_post(&worker->wakeup);
    }
    workers->work(workers->context, 0, 0);
    for (uint32_t share = 1; share < threads; share++)
        try_share(workers, share, 0);
    try_spare_shares(workers, 0);
    for (uint32_t share = 1; share < threads * SHARES_PER_THREAD; share++)
        while (workers->claims[share].state != SHARE_DONE)
            spin_once();
}
