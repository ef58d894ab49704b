#include "engine/shared/queue.h"

#include <string.h>

static char *slot(const struct queue *queue, uint32_t index)
{
    return queue->slots + (index & (queue->capacity - 1)) * queue->item_size;
}

bool queue_push(struct queue *queue, const void *item)
{
    const uint32_t head = atomic_load_explicit(&queue->head, memory_order_relaxed);

    if (head - atomic_load_explicit(&queue->tail, memory_order_acquire) == queue->capacity)
        return false;
    memcpy(slot(queue, head), item, queue->item_size);
    atomic_store_explicit(&queue->head, head + 1, memory_order_release);
    return true;
}

uint32_t queue_count(struct queue *queue)
{
    return atomic_load_explicit(&queue->head, memory_order_acquire) -
           atomic_load_explicit(&queue->tail, memory_order_relaxed);
}

const void *queue_peek(struct queue *queue, uint32_t index)
{
    return slot(queue, atomic_load_explicit(&queue->tail, memory_order_relaxed) + index);
}

bool queue_pop(struct queue *queue, void *item)
{
    if (queue_count(queue) == 0)
        return false;

    const uint32_t tail = atomic_load_explicit(&queue->tail, memory_order_relaxed);

    memcpy(item, slot(queue, tail), queue->item_size);
    atomic_store_explicit(&queue->tail, tail + 1, memory_order_release);
    return true;
}
