#include "engine/crew.h"

bool crew_claim(struct worker *worker)
{
    int offered = SHARE_OFFERED;

    if (worker->state != SHARE_OFFERED ||
        !atomic_compare_exchange_strong(&worker->state, &offered, SHARE_CLAIMED))
        return false;
    worker->crew->work(worker->crew->context, worker->share);
    worker->state = SHARE_DONE;
    return true;
}

void crew_run(struct crew *crew)
{
    struct worker *const end = crew->workers + crew->count;

    for (struct worker *worker = crew->workers; worker < end; worker++) {
        worker->state = SHARE_OFFERED;
        if (atomic_exchange(&worker->is_asleep, false))
            sem_post(&worker->alarm);
    }
    crew->work(crew->context, 0);
    for (struct worker *worker = crew->workers; worker < end; worker++)
        crew_claim(worker);
    for (struct worker *worker = crew->workers; worker < end; worker++)
        while (worker->state != SHARE_DONE)
            spin_once();
}
