#include "engine/parallel/workers.h"

static bool try_share(struct crew *crew, uint32_t share, uint32_t thread)
{
    atomic_int *state = &crew->claims[share].state;
    int offered = SHARE_OFFERED;

    if (*state != SHARE_OFFERED || !atomic_compare_exchange_strong(state, &offered, SHARE_CLAIMED))
        return false;
    crew->work(crew->context, share, thread);
    atomic_store_explicit(state, SHARE_DONE, memory_order_release);
    return true;
}

static void try_spare_shares(struct crew *crew, uint32_t thread)
{
    const uint32_t threads = crew->count + 1;
    const uint32_t spares = threads * (SHARES_PER_THREAD - 1);

    for (uint32_t i = 0; i < spares; i++)
        try_share(crew, threads + (thread * (SHARES_PER_THREAD - 1) + i) % spares, thread);
}

bool crew_help(const struct worker *worker)
{
    if (!try_share(worker->crew, worker->number, worker->number))
        return false;
    try_spare_shares(worker->crew, worker->number);
    return true;
}

void crew_run(struct crew *crew)
{
    const uint32_t threads = crew->count + 1;

    for (uint32_t share = threads * SHARES_PER_THREAD - 1; share >= threads; share--)
        atomic_store_explicit(&crew->claims[share].state, SHARE_OFFERED, memory_order_release);
    for (struct worker *worker = crew->workers; worker < crew->workers + threads - 1; worker++) {
        crew->claims[worker->number].state = SHARE_OFFERED;
        if (worker->is_asleep && atomic_exchange(&worker->is_asleep, false))
            sem_post(&worker->alarm);
    }
    crew->work(crew->context, 0, 0);
    for (uint32_t share = 1; share < threads; share++)
        try_share(crew, share, 0);
    try_spare_shares(crew, 0);
    for (uint32_t share = 1; share < threads * SHARES_PER_THREAD; share++)
        while (crew->claims[share].state != SHARE_DONE)
            spin_once();
}
