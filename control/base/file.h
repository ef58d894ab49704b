/* Reading a file whole, and replacing one whole. Not for the daemon's control thread. */
#pragma once

#include "control/base/error.h"
#include "control/base/memory.h"

/* Reads a file or pipe of at most `limit` bytes into an empty buffer. Errors name the path. */
bool file_read(const char *path, size_t limit, struct buffer *content, struct error *error);

bool file_is_regular(const char *path, size_t *size);

/* Fails if writing `output` would destroy `input`. */
bool file_are_distinct(const char *input, const char *output, struct error *error);

/*
 * A file that takes the place of `path` only when it is complete and on the disk. A device or a
 * pipe cannot be replaced, and is written directly.
 */
struct new_file {
    int fd;
    char *path;
    char *temporary; /* NULL when writing directly */
    bool unnamed;    /* it gets that name only just before its own */
};

bool new_file_open(struct new_file *file, const char *path, struct error *error);

/* Each of these two ends the file's life. */
bool new_file_commit(struct new_file *file, struct error *error);
void new_file_discard(struct new_file *file);

/* All three in one. */
bool file_write(const char *path, const struct buffer *content, struct error *error);

/* The same, but it makes the folders, and spares the disk if the file has this content already. */
bool file_update(const char *path, const struct buffer *content, struct error *error);
