#include "control/dispatch/backlog.h"

#include <stdlib.h>

enum {
    MOST_PARKED = 1024,
    MOST_PARKED_BYTES = 1 << 20,
};

/* Whether the sender has a load running or a call parked. With NULL, whether any load runs. */
static bool has_unfinished_calls(const struct backlog *backlog, const struct peer *sender)
{
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        if (backlog->is_loading[slot] &&
            (!sender || peer_equals(&backlog->requesters[slot], sender)))
            return true;
    for (size_t i = 0; sender && i < backlog->parked.count; i++)
        if (peer_equals(&backlog->parked.items[i].sender, sender))
            return true;
    return false;
}

static bool must_wait(const struct backlog *backlog, const struct scheduled_call *scheduled)
{
    const struct call *call = scheduled->call;

    switch (call->command->turn) {
    case TURN_OF_SLOT:
        return backlog->is_loading[(size_t)call->numbers[0]];
    case TURN_OF_SENDER:
        return has_unfinished_calls(backlog, &scheduled->sender);
    case TURN_LAST:
        return has_unfinished_calls(backlog, NULL);
    default:
        return false;
    }
}

bool backlog_park(struct backlog *backlog, struct scheduled_call scheduled)
{
    if (!must_wait(backlog, &scheduled))
        return false;
    schedule_put_back(&backlog->parked, scheduled);
    backlog->is_full = scheduled.call->command->turn == TURN_LAST ||
                       backlog->parked.count >= MOST_PARKED ||
                       backlog->parked.bytes >= MOST_PARKED_BYTES;
    return true;
}

bool backlog_begin_load(struct backlog *backlog, const struct call *call, const struct peer *sender)
{
    if (call->command->turn != TURN_OF_SLOT)
        return false;
    backlog->is_loading[(size_t)call->numbers[0]] = true;
    backlog->requesters[(size_t)call->numbers[0]] = *sender;
    return true;
}

bool backlog_end_load(struct backlog *backlog, const struct call *call, struct schedule *inbox)
{
    if (!call || call->command->turn != TURN_OF_SLOT ||
        !backlog->is_loading[(size_t)call->numbers[0]])
        return false;
    backlog->is_loading[(size_t)call->numbers[0]] = backlog->is_full = false;
    while (backlog->parked.count > 0)
        schedule_put_back(inbox, schedule_take(&backlog->parked));
    return true;
}

size_t backlog_drop_starts(struct backlog *backlog)
{
    struct schedule all = backlog->parked;
    const size_t count = all.count;

    backlog->parked = (struct schedule){0};
    while (all.count > 0) {
        const struct scheduled_call next = schedule_take(&all);

        if (next.call->command->effect == EFFECT_STARTS_SLOT)
            free(next.call);
        else
            schedule_put_back(&backlog->parked, next);
    }
    schedule_free(&all);
    return count - backlog->parked.count;
}
