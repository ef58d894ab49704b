#include "control/base/memory.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "control/base/c_locale.h"

enum {
    LARGE_BLOCK = 4 << 20
};

void out_of_memory(void)
{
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

void *grow(void *array, size_t *capacity, size_t count, size_t size)
{
    if (array && count <= *capacity)
        return array;
    *capacity = MAX(MAX(count, 16), *capacity * 2);
    array = checked(reallocarray(array, *capacity, size));
    if (*capacity * size >= LARGE_BLOCK)
        ask_for_huge_pages(array);
    return array;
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
