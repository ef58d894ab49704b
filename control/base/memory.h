/*
 * Allocation that never returns NULL: if memory runs out, the process ends with a message, unless
 * memory_guard() is running. So check each size that input can influence against a limit first, and
 * take a block that can pass a few MiB with TRY_GROW(). Any thread but the audio thread.
 */
#pragma once

#include "control/base/error.h"

/*
 * Calls `work`, and returns false if that ran out of memory, or came so near the process's limit
 * that other threads might. The work is then left where it was, and what it had taken is lost. So
 * this is the last resort, which keeps any reader of files from ending the daemon.
 */
bool memory_guard(void (*work)(void *context), void *context, struct error *error);

/* Ends the process or the guarded work. It is for a library call whose own allocation has failed.
 */
_Noreturn void out_of_memory(void);

__attribute__((returns_nonnull)) void *allocate(size_t count, size_t size); /* zeroed */
__attribute__((returns_nonnull)) void *duplicate(const void *data, size_t size);
__attribute__((returns_nonnull)) char *duplicate_text(const char *text);
__attribute__((returns_nonnull, format(printf, 1, 2))) char *format_text(const char *format, ...);

/* Returns `array`, moved if need be, with room for `count` items. New room is not zeroed. */
__attribute__((returns_nonnull)) void *grow(void *array, size_t *capacity, size_t count,
                                            size_t size);

/*
 * Does what grow() does to the array that `pointer` points at. If there is not enough memory, it
 * fails and leaves the array as it was.
 */
bool try_grow(void *pointer, size_t *capacity, size_t count, size_t size, struct error *error);

/* `array` is the variable itself. There is no call while it has room. */
#define TRY_GROW(array, capacity, count, error)                                                    \
    (((array) && (count) <= *(capacity)) ||                                                        \
     try_grow((void *)&(array), capacity, count, sizeof *(array), error))

/* Gives the system the free pages that lie between blocks in use, if the C library keeps them. */
void memory_give_back(void);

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
