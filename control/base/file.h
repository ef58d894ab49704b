/*
 * Reads whole files, and replaces files so that a failure leaves the old one intact. These calls
 * wait for the disk, so neither the audio thread nor the daemon's control thread may make them.
 */
#pragma once

#include "control/base/error.h"
#include "control/base/memory.h"

/* Reads a file or pipe of at most `limit` bytes into an empty buffer. Errors name the path. */
bool file_read(const char *path, size_t limit, struct buffer *content, struct error *error);

bool file_is_regular(const char *path, size_t *size);

/* Whether both paths lead to one regular file. */
bool file_is_same(const char *one, const char *other);

/* Gives the time since the file last changed. Returns false if there is no such file. */
bool file_age(const char *path, double *seconds);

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
    bool unnamed;    /* it is linked to `temporary` only just before the rename */
};

bool new_file_open(struct new_file *file, const char *path, struct error *error);

/* Says that the file cannot be written, with errno as the cause, and returns false. */
bool new_file_fail(const struct new_file *file, struct error *error);

/* Frees what the struct holds. A file that is not complete is discarded, and false is returned. */
bool new_file_close(struct new_file *file, bool is_complete, struct error *error);

/* Goes on after a short or interrupted write. A failure leaves its cause in errno. */
bool write_all(int fd, const uint8_t *data, size_t size);

/* Finds a mistake in an output's path before the work, not after it. */
bool file_can_be_written(const char *path, struct error *error);

/* Opens, writes and commits a new file. */
bool file_write(const char *path, const struct buffer *content, struct error *error);

/*
 * Like file_write(), but makes any missing folders, refuses a pipe or a device, and does not write
 * if the file already has this content.
 */
bool file_update(const char *path, const struct buffer *content, struct error *error);

/*
 * Like file_update() with the content of another file, of any size. The copy gets the original's
 * time, and one that already has its size and time is left alone.
 */
bool file_copy(const char *from, const char *to, struct error *error);

/*
 * Locks a file, which it creates if need be, until `*fd` is closed or the process ends. Returns
 * false if another process has the lock. Where no lock can be made, it succeeds with `*fd` at -1.
 */
bool file_lock(const char *path, int *fd);
