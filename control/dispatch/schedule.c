#include "control/dispatch/schedule.h"

#include <stdlib.h>

static bool is_before(const struct scheduled_call *a, const struct scheduled_call *b)
{
    return a->time_ns != b->time_ns ? a->time_ns < b->time_ns : a->order < b->order;
}

static void insert(struct schedule *schedule, struct scheduled_call scheduled)
{
    size_t hole = schedule->count++;

    for (; hole > 0 && is_before(&scheduled, &schedule->items[(hole - 1) / 2]);
         hole = (hole - 1) / 2)
        schedule->items[hole] = schedule->items[(hole - 1) / 2];
    schedule->items[hole] = scheduled;
}

void schedule_add(struct schedule *schedule, struct scheduled_call scheduled)
{
    scheduled.order = schedule->added++;
    schedule->items =
        grow(schedule->items, &schedule->capacity, schedule->count + 1, sizeof scheduled);
    schedule->bytes += scheduled.call->size;
    schedule->far_count += scheduled.is_far;
    schedule->far_bytes += scheduled.is_far ? scheduled.call->size : 0;
    insert(schedule, scheduled);
}

static void discount(struct schedule *schedule, const struct scheduled_call *scheduled)
{
    schedule->bytes -= scheduled->call->size;
    schedule->far_count -= scheduled->is_far;
    schedule->far_bytes -= scheduled->is_far ? scheduled->call->size : 0;
}

const struct scheduled_call *schedule_first(const struct schedule *schedule)
{
    return schedule->count > 0 ? schedule->items : NULL;
}

struct scheduled_call schedule_take(struct schedule *schedule)
{
    struct scheduled_call *items = schedule->items;
    const struct scheduled_call first = items[0];
    const struct scheduled_call last = items[--schedule->count];
    size_t hole = 0;

    for (size_t child = 1; child < schedule->count; child = 2 * hole + 1) {
        child += child + 1 < schedule->count && is_before(&items[child + 1], &items[child]);
        if (!is_before(&items[child], &last))
            break;
        items[hole] = items[child];
        hole = child;
    }
    items[hole] = last;
    discount(schedule, &first);
    return first;
}

bool schedule_has_sender(const struct schedule *schedule, const struct peer *sender)
{
    for (size_t i = 0; i < schedule->count; i++)
        if (peer_equals(&schedule->items[i].sender, sender))
            return true;
    return false;
}

size_t schedule_drop(struct schedule *schedule, uint64_t kept_packet)
{
    const size_t count = schedule->count;

    /* The heap is rebuilt in place: it never reaches past the item being read. */
    schedule->count = 0;
    for (size_t i = 0; i < count; i++) {
        const struct scheduled_call item = schedule->items[i];

        if (item.packet == kept_packet) {
            insert(schedule, item);
        } else {
            discount(schedule, &item);
            free(item.call);
        }
    }
    return count - schedule->count;
}

void schedule_free(struct schedule *schedule)
{
    schedule_drop(schedule, 0);
    free(schedule->items);
    *schedule = (struct schedule){0};
}
