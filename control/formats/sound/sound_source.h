/*
 * The bytes of a sound file, at any offset. What comes through a pipe is first copied to a
 * temporary file that has no name. The loader thread, or an offline program.
 */
#pragma once

#include "control/base/error.h"

#define MAX_PIPED_BYTES (UINT64_C(16) << 30)

enum {
    SOURCE_WINDOW = 1 << 16
};

struct sound_source {
    int fd;
    int pipe;             /* what is yet to be copied; -1 once it has ended, and for a file */
    bool by_name;         /* it is a regular file, which its path opens again */
    uint64_t start, size; /* in `fd` */
    uint64_t window_at;
    size_t window_size;
    uint8_t window[SOURCE_WINDOW];
};

/* The path "-" means standard input. Returns NULL on failure. Errors do not name the path. */
struct sound_source *sound_source_open(const char *path, struct error *error);
void sound_source_close(struct sound_source *source); /* ignores NULL */

/* Copies from the pipe until it ends, pauses after giving something, or `size` bytes have come. */
bool sound_source_fill(struct sound_source *source, uint64_t size, struct error *error);

/* Copies up to `size` bytes, and returns how many there were. */
size_t sound_source_read(const struct sound_source *source, uint64_t at, void *to, size_t size);

/*
 * Returns `size` bytes, at most SOURCE_WINDOW, or NULL if the file ends before they do. They are
 * valid until the next call.
 */
const uint8_t *sound_source_peek(struct sound_source *source, uint64_t at, size_t size);

/* Whether the file has this text at the offset. */
bool sound_source_has(struct sound_source *source, uint64_t at, const char *text);
