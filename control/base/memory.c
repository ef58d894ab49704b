#include "control/base/memory.h"

#include <malloc.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "control/base/c_locale.h"
#include "control/base/free_memory.h"

enum {
    LARGE_BLOCK = 4 << 20,
    CHECKED_BYTES = 1 << 20, /* the limits are looked at before this much more is taken */
};

#define NO_MEMORY "not enough memory"

struct guard {
    jmp_buf escape;
    struct error *error;
    size_t unchecked_bytes;
};

static _Thread_local struct guard *guard;

bool memory_guard(void (*work)(void *context), void *context, struct error *error)
{
    struct guard *const outer = guard;
    struct guard own = {.error = error};

    if (setjmp(own.escape)) {
        guard = outer;
        return false;
    }
    guard = &own;
    work(context);
    guard = outer;
    return true;
}

static void check_guard(size_t size)
{
    if (!guard || (guard->unchecked_bytes += size) < CHECKED_BYTES)
        return;
    guard->unchecked_bytes = 0;
    if (!address_space_barely_allows(size, guard->error))
        longjmp(guard->escape, 1);
}

void out_of_memory(void)
{
    if (guard) {
        error_set(guard->error, NO_MEMORY);
        longjmp(guard->escape, 1);
    }
    fputs("partiald: out of memory\n", stderr);
    _Exit(EXIT_FAILURE);
}

static void *checked(void *memory)
{
    if (!memory)
        out_of_memory();
    return memory;
}

void *allocate(size_t count, size_t size)
{
    check_guard(count * size);
    return checked(calloc(MAX(count, 1), MAX(size, 1)));
}

void *duplicate(const void *data, size_t size)
{
    return memcpy(allocate(1, size), data, size);
}

char *duplicate_text(const char *text)
{
    return duplicate(text, strlen(text) + 1);
}

char *format_text(const char *format, ...)
{
    va_list arguments;
    char *text = NULL;

    va_start(arguments, format);
    const int length = c_vasprintf(&text, format, arguments);
    va_end(arguments);
    return checked(length < 0 ? NULL : text);
}

/* Page faults are the main cost of filling a large block. The kernel may ignore this hint. */
static void ask_for_huge_pages(void *block)
{
    const size_t lead = (uintptr_t)block % (size_t)sysconf(_SC_PAGESIZE);

    madvise((char *)block - lead, lead + malloc_usable_size(block), MADV_HUGEPAGE);
}

static void *resize(void *array, size_t *capacity, size_t count, size_t size)
{
    void *moved = reallocarray(array, count, size);

    if (moved)
        *capacity = count;
    if (moved && count * size >= LARGE_BLOCK)
        ask_for_huge_pages(moved);
    return moved;
}

void *grow(void *array, size_t *capacity, size_t count, size_t size)
{
    if (array && count <= *capacity)
        return array;

    const size_t wanted = MAX(MAX(count, 16), *capacity * 2);

    check_guard((wanted - *capacity) * size);
    return checked(resize(array, capacity, wanted, size));
}

/* A block that is not large may be copied to a new place, and so be there twice for a moment. */
static bool may_resize(size_t from_bytes, size_t to_bytes, struct error *error)
{
    return to_bytes < CHECKED_BYTES ||
           address_space_allows(to_bytes - (from_bytes > (size_t)8 * LARGE_BLOCK ? from_bytes : 0),
                                error);
}

bool try_grow(void *pointer, size_t *capacity, size_t count, size_t size, struct error *error)
{
    void *array;

    memcpy((void *)&array, pointer, sizeof array);
    if (array && count <= *capacity)
        return true;

    /* Where twice the room is not to be had, an eighth more may do. */
    const size_t tries[] = {MAX(MAX(count, 16), *capacity * 2),
                            MAX(MAX(count, 16), *capacity + *capacity / 8)};

    for (size_t i = 0; i < COUNT_OF(tries); i++) {
        if (!may_resize(*capacity * size, tries[i] * size, error))
            continue;

        void *moved = resize(array, capacity, tries[i], size);

        if (moved) {
            memcpy(pointer, (void *)&moved, sizeof moved);
            return true;
        }
        error_set(error, NO_MEMORY);
    }
    return false;
}

void memory_give_back(void)
{
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

void buffer_append(struct buffer *buffer, const void *data, size_t size)
{
    buffer->data = grow(buffer->data, &buffer->capacity, buffer->size + size, 1);
    if (size > 0)
        memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
}

void buffer_print(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    char *text = NULL;

    va_start(arguments, format);
    const int length = c_vasprintf(&text, format, arguments);
    va_end(arguments);
    buffer_append(buffer, checked(length < 0 ? NULL : text), (size_t)length);
    free(text);
}

char *buffer_take_text(struct buffer *buffer)
{
    buffer_append(buffer, "", 1);

    char *text = (char *)buffer->data;

    *buffer = (struct buffer){0};
    return text;
}

void buffer_drop_front(struct buffer *buffer, size_t size)
{
    buffer->size -= size;
    if (size > 0)
        memmove(buffer->data, buffer->data + size, buffer->size);
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}
