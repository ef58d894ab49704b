/*
 * Allocation that never returns NULL: if memory runs out, the process ends with a message. So check
 * each size that input can influence against a limit first, and a large one with
 * free_memory_allows(). Any thread but the audio thread.
 */
#pragma once

#include "engine/shared/common.h"

/* Ends the process. It is for a library call whose own allocation has failed. */
_Noreturn void out_of_memory(void);

__attribute__((returns_nonnull)) void *allocate(size_t count, size_t size); /* zeroed */
__attribute__((returns_nonnull)) void *duplicate(const void *data, size_t size);
__attribute__((returns_nonnull)) char *duplicate_text(const char *text);
__attribute__((returns_nonnull, format(printf, 1, 2))) char *format_text(const char *format, ...);

/* Returns `array`, moved if need be, with room for `count` items. New room is not zeroed. */
__attribute__((returns_nonnull)) void *grow(void *array, size_t *capacity, size_t count,
                                            size_t size);

/* A growing run of bytes. A zeroed one is empty. */
struct buffer {
    uint8_t *data;
    size_t size, capacity;
};

void buffer_append(struct buffer *buffer, const void *data, size_t size);
__attribute__((format(printf, 2, 3))) void buffer_print(struct buffer *buffer, const char *format,
                                                        ...);
char *buffer_take_text(struct buffer *buffer); /* to be freed; leaves the buffer empty */
void buffer_drop_front(struct buffer *buffer, size_t size);
void buffer_free(struct buffer *buffer);
