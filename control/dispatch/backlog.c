#include "control/dispatch/backlog.h"

#include <stdlib.h>

#include "control/commands/protocol_limits.h"

enum {
    KEPT_QUEUES = 16,   /* with so many, a new sender takes the place of an empty one */
    PACKET_BYTES = 256, /* what a packet counts as besides its own size */
};

static struct sender_queue *find_queue(const struct backlog *backlog, const struct peer *peer)
{
    for (size_t i = 0; i < backlog->count; i++)
        if (peer_equals(&backlog->queues[i].peer, peer))
            return &backlog->queues[i];
    return NULL;
}

static struct sender_queue *add_queue(struct backlog *backlog, const struct peer *peer)
{
    for (size_t i = backlog->count; i-- > 0 && backlog->count >= KEPT_QUEUES;)
        if (!backlog->queues[i].oldest)
            backlog->queues[i] = backlog->queues[--backlog->count];
    backlog->queues =
        grow(backlog->queues, &backlog->capacity, backlog->count + 1, sizeof *backlog->queues);
    backlog->queues[backlog->count] = (struct sender_queue){.peer = *peer};
    return &backlog->queues[backlog->count++];
}

void backlog_add(struct backlog *backlog, const struct senders *senders, const struct peer *peer,
                 const uint8_t *data, size_t size, struct instant now)
{
    struct unread_packet *packet = grow(NULL, &(size_t){0}, sizeof *packet + size, 1);
    struct sender_queue *queue = find_queue(backlog, peer);

    queue = queue ? queue : add_queue(backlog, peer);
    if (!queue->oldest) {
        const struct sender *sender = senders_find(senders, peer);

        queue->packets = sender ? sender->packets : 0;
    }
    *packet = (struct unread_packet){NULL, ++backlog->serial, now, size};
    if (size > 0)
        memcpy(packet->data, data, size);
    *(queue->oldest ? &queue->newest->next : &queue->oldest) = packet;
    queue->newest = packet;
    queue->packets++;
    queue->bytes += size + PACKET_BYTES;
    backlog->bytes += size + PACKET_BYTES;
}

static bool may_be_script(const struct sender_queue *queue)
{
    return queue->packets <= SCRIPT_PACKETS;
}

static uint64_t last_turn(const struct backlog *backlog, const struct sender_queue *queue)
{
    return may_be_script(queue) ? backlog->script_turn : queue->turn;
}

struct sender_queue *backlog_choose(struct backlog *backlog, const struct engine_link *link,
                                    uint64_t most_work, bool takes_turns)
{
    const bool is_busy = link->work_added - link->work_reclaimed >= most_work;
    struct sender_queue *best = NULL;

    for (size_t i = 0; i < backlog->count; i++) {
        struct sender_queue *queue = &backlog->queues[i];

        if (queue->work_end <= link->work_reclaimed)
            queue->work = 0;
        if (!queue->oldest || (is_busy && queue->work >= most_work && !may_be_script(queue)))
            continue;
        if (!best || (takes_turns && last_turn(backlog, queue) != last_turn(backlog, best)
                          ? last_turn(backlog, queue) < last_turn(backlog, best)
                          : queue->oldest->serial < best->oldest->serial))
            best = queue;
    }
    return best;
}

struct unread_packet *backlog_take(struct backlog *backlog, struct sender_queue *queue)
{
    struct unread_packet *packet = queue->oldest;

    queue->oldest = packet->next;
    queue->bytes -= packet->size + PACKET_BYTES;
    backlog->bytes -= packet->size + PACKET_BYTES;
    queue->turn = ++backlog->turns;
    if (may_be_script(queue))
        backlog->script_turn = queue->turn;
    return packet;
}

void backlog_charge(struct sender_queue *queue, const struct engine_link *link, uint64_t work)
{
    queue->work += work;
    if (work > 0)
        queue->work_end = link->work_added;
}

bool backlog_has_peer(const struct backlog *backlog, const struct peer *peer)
{
    const struct sender_queue *queue = backlog->bytes > 0 ? find_queue(backlog, peer) : NULL;

    return queue && queue->oldest;
}

bool backlog_has_room(const struct backlog *backlog, const struct peer *peer)
{
    const struct sender_queue *queue = find_queue(backlog, peer);

    if (queue && queue->oldest)
        return queue->bytes < SENDER_BACKLOG_BYTES &&
               backlog->bytes < 2 * (size_t)SENDER_BACKLOG_BYTES;

    size_t senders = 0;

    for (size_t i = 0; i < backlog->count; i++)
        senders += backlog->queues[i].oldest != NULL;
    return senders < MAX_BACKLOG_SENDERS && !backlog_is_full(backlog);
}

bool backlog_is_full(const struct backlog *backlog)
{
    return backlog->bytes > 8 * (size_t)SENDER_BACKLOG_BYTES;
}

void backlog_free(struct backlog *backlog)
{
    for (size_t i = 0; i < backlog->count; i++)
        while (backlog->queues[i].oldest)
            free(backlog_take(backlog, &backlog->queues[i]));
    free(backlog->queues);
    *backlog = (struct backlog){0};
}
