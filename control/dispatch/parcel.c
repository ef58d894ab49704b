#include "control/dispatch/parcel.h"

#include <stdlib.h>
#include <string.h>

#include "control/commands/targets.h"
#include "control/dispatch/call_traits.h"

struct parcel *parcel_create(struct sender *sender, struct due due, size_t capacity)
{
    const struct parcel parcel = {.sender = sender,
                                  .due = due,
                                  .items = allocate(capacity, sizeof(struct parcel_item)),
                                  .capacity = capacity};

    sender->references++;
    return duplicate(&parcel, sizeof parcel);
}

void parcel_free(struct parcel *parcel)
{
    EACH_ITEM(item, parcel)
    free(item->call);
    parcel->sender->references--;
    free(parcel->items);
    free(parcel);
}

bool parcel_is_empty(const struct parcel *parcel)
{
    EACH_ITEM(item, parcel)
    if (item->call || item->load)
        return false;
    return true;
}

bool parcel_has_sync(const struct parcel *parcel)
{
    EACH_ITEM(item, parcel)
    if (item->call && call_is_sync(item->call))
        return true;
    return false;
}

struct parcel_item *parcel_next_early_load(const struct parcel *parcel, struct parcel_item *from)
{
    const struct parcel_item *last = parcel->items + parcel->count - 1;

    if (parcel->count - parcel->first < 2)
        return NULL;
    for (struct parcel_item *item = from; item <= last; item++) {
        const enum file_use use = item->call ? call_file_use(item->call) : USES_NO_FILE;

        if (use == LOADS_BY_NAME)
            return item == last && strcmp(item->call->command->address, "/track/load") == 0 ? NULL
                                                                                            : item;
        if (use != USES_NO_FILE)
            break;
    }
    return NULL;
}

bool parcel_has_query(const struct parcel *parcel)
{
    EACH_ITEM(item, parcel)
    if (item->call && item->call->command->reply && !call_is_sync(item->call))
        return true;
    return false;
}

size_t parcel_only_slot(const struct parcel *parcel)
{
    size_t slot = TRACK_SLOTS;

    EACH_ITEM(item, parcel)
    {
        if (!item->call && !item->load)
            continue;
        if (item->load || !call_is_for_slot(item->call) ||
            (slot < TRACK_SLOTS && slot != (size_t)item->call->numbers[0]))
            return TRACK_SLOTS;
        slot = (size_t)item->call->numbers[0];
    }
    return slot;
}
