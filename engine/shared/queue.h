/*
 * A wait-free queue of fixed-size items between one producer thread and one consumer thread.
 *
 * Each side stores only its own index, with release order, after it has finished with the slot,
 * and loads the other side's with acquire order. Indices run freely and wrap at 2^32.
 */
#pragma once

#include <stdalign.h>
#include <stdatomic.h>

#include "engine/shared/common.h"

struct queue {
    alignas(CACHE_LINE) _Atomic uint32_t head; /* counts the items pushed; the producer writes it */
    alignas(CACHE_LINE) _Atomic uint32_t tail; /* counts the items popped; the consumer writes it */
    alignas(CACHE_LINE) char *slots;
    size_t item_size;
    uint32_t capacity; /* a power of two */
};

/* `slots` has room for `capacity` items, and stays the caller's. */
static inline void queue_init(struct queue *queue, void *slots, uint32_t capacity, size_t item_size)
{
    atomic_init(&queue->head, 0);
    atomic_init(&queue->tail, 0);
    queue->slots = slots;
    queue->item_size = item_size;
    queue->capacity = capacity;
}

/* For the producer. Returns false if the queue is full. */
REALTIME bool queue_push(struct queue *queue, const void *item);

/* For the consumer. Returns how many items wait. */
REALTIME uint32_t queue_count(struct queue *queue);

/* For the consumer. Returns the item `index` places from the front, which must exist. */
REALTIME const void *queue_peek(struct queue *queue, uint32_t index);

/* For the consumer. Returns false if the queue is empty. */
REALTIME bool queue_pop(struct queue *queue, void *item);
