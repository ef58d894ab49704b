#include "control/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "control/base/sleep.h"

static bool read_all(int fd, size_t limit, struct buffer *content, struct error *error)
{
    struct stat status;
    const size_t expected = fstat(fd, &status) == 0 ? (size_t)status.st_size : 0;

    while (expected <= limit && content->size <= limit) {
        const size_t wanted = MAX(expected, content->size) + 4096;

        if (!TRY_GROW(content->data, &content->capacity, wanted, error))
            return false;

        const ssize_t got = read(fd, content->data + content->size, wanted - content->size);

        if (got == 0)
            return true;
        if (got < 0 && errno != EINTR)
            return fail(error, "%s", strerror(errno));
        content->size += (size_t)MAX(got, 0);
    }
    return fail(error, "larger than the limit of %zu MiB", limit >> 20);
}

bool file_read(const char *path, size_t limit, struct buffer *content, struct error *error)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC);

    if (fd < 0)
        return fail(error, "%s: %s", path, strerror(errno));

    const bool ok = read_all(fd, limit, content, error);

    close(fd);
    if (!ok)
        buffer_free(content);
    return ok || fail_at(error, "%s", path);
}

bool file_is_regular(const char *path, size_t *size)
{
    struct stat status;

    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return false;
    *size = (size_t)status.st_size;
    return true;
}

bool file_is_same(const char *one, const char *other)
{
    struct stat a, b;

    return stat(one, &a) == 0 && stat(other, &b) == 0 && S_ISREG(a.st_mode) &&
           a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

bool file_are_distinct(const char *input, const char *output, struct error *error)
{
    return !file_is_same(input, output) ||
           fail(error, "%s is both the input and the output", output);
}

/*
 * Where the file system allows, the file has no name until it is complete, so that a kill or a
 * power cut leaves nothing behind.
 */
static void open_temporary(struct new_file *file)
{
    char *copy = duplicate_text(file->path);

    file->fd = access("/proc/self/fd", F_OK) == 0
                   ? open(dirname(copy), O_RDWR | O_TMPFILE | O_CLOEXEC, 0666)
                   : -1;
    file->unnamed = file->fd >= 0;
    if (!file->unnamed)
        file->fd = open(file->temporary, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    free(copy);
}

static bool name_temporary(const struct new_file *file)
{
    char own[32];

    snprintf(own, sizeof own, "/proc/self/fd/%d", file->fd);
    return !file->unnamed ||
           linkat(AT_FDCWD, own, AT_FDCWD, file->temporary, AT_SYMLINK_FOLLOW) == 0;
}

bool new_file_open(struct new_file *file, const char *path, struct error *error)
{
    struct stat status;
    const bool exists = stat(path, &status) == 0;

    *file = (struct new_file){.path = realpath(path, NULL)}; /* a link stays a link */
    if (!file->path)
        file->path = duplicate_text(path);
    if (exists && !S_ISREG(status.st_mode)) {
        file->fd = open(path, O_WRONLY | O_CLOEXEC);
    } else {
        file->temporary = format_text("%s.%x.part", file->path, (unsigned)monotonic_ns());
        open_temporary(file);
        if (exists && file->fd >= 0)
            fchmod(file->fd, status.st_mode & 0777);
    }
    if (file->fd >= 0)
        return true;
    error_set(error, "cannot write %s: %s", path, strerror(errno));
    free(file->path);
    free(file->temporary);
    return false;
}

bool new_file_fail(const struct new_file *file, struct error *error)
{
    return fail(error, "cannot write %s: %s", file->path, strerror(errno));
}

/* Makes a rename survive a power cut. */
static void sync_folder(char *path)
{
    const int fd = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd >= 0) {
        fsync(fd);
        close(fd);
    }
}

static bool put_in_place(const struct new_file *file, struct error *error)
{
    if (fsync(file->fd) != 0 || !name_temporary(file) || rename(file->temporary, file->path) != 0)
        return new_file_fail(file, error);
    sync_folder(file->temporary);
    return true;
}

bool new_file_close(struct new_file *file, bool is_complete, struct error *error)
{
    const bool ok = is_complete && (!file->temporary || put_in_place(file, error));

    close(file->fd);
    if (!ok && file->temporary)
        unlink(file->temporary);
    free(file->temporary);
    free(file->path);
    *file = (struct new_file){.fd = -1};
    return ok;
}

bool write_all(int fd, const uint8_t *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t written = write(fd, data + done, size - done);

        if (written < 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(written, 0);
    }
    return true;
}

bool file_can_be_written(const char *path, struct error *error)
{
    struct stat status;
    struct new_file trial;

    if (stat(path, &status) == 0 && S_ISFIFO(status.st_mode))
        return true; /* a trial would close the pipe, and end its reader */
    if (!new_file_open(&trial, path, error))
        return false;
    new_file_close(&trial, false, error);
    return true;
}

bool file_write(const char *path, const struct buffer *content, struct error *error)
{
    struct new_file file;

    if (!new_file_open(&file, path, error))
        return false;

    const bool ok = write_all(file.fd, content->data, content->size) || new_file_fail(&file, error);

    return new_file_close(&file, ok, error);
}

/* Errors are ignored here, because opening the file then reports them. */
static void make_folders(const char *path)
{
    char *copy = duplicate_text(path);

    for (char *slash = copy; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(copy, 0777);
        *slash = '/';
    }
    free(copy);
}

static bool holds(const char *path, const struct buffer *content)
{
    uint8_t piece[1 << 15];
    size_t size, done = 0;

    if (!file_is_regular(path, &size) || size != content->size)
        return false;

    const int fd = open(path, O_RDONLY | O_CLOEXEC);

    if (fd < 0)
        return false;
    while (done < size) {
        const ssize_t got = read(fd, piece, MIN(sizeof piece, size - done));

        if (got <= 0 || memcmp(piece, content->data + done, (size_t)got) != 0)
            break;
        done += (size_t)got;
    }
    close(fd);
    return done == size;
}

/* Opening a pipe would wait until something reads it, which may be never. */
static bool prepare_to_replace(const char *path, struct error *error)
{
    struct stat status;

    make_folders(path);
    return stat(path, &status) != 0 || S_ISREG(status.st_mode) ||
           fail(error, "cannot write %s: it is not a regular file", path);
}

bool file_update(const char *path, const struct buffer *content, struct error *error)
{
    return prepare_to_replace(path, error) &&
           (holds(path, content) || file_write(path, content, error));
}

/* Some file systems keep times only to two seconds. */
static bool is_copy_of(const char *path, const struct stat *original)
{
    struct stat copy;

    return stat(path, &copy) == 0 && copy.st_size == original->st_size &&
           (copy.st_mtim.tv_nsec == 0 ? llabs(copy.st_mtime - original->st_mtime) <= 1
                                      : copy.st_mtime == original->st_mtime &&
                                            copy.st_mtim.tv_nsec == original->st_mtim.tv_nsec);
}

static bool copy_bytes(int fd, const char *from, const struct new_file *file, struct error *error)
{
    uint8_t piece[1 << 15];

    for (ssize_t got; (got = read(fd, piece, sizeof piece)) != 0;) {
        if (got < 0 && errno != EINTR)
            return fail(error, "%s: %s", from, strerror(errno));
        if (!write_all(file->fd, piece, (size_t)MAX(got, 0)))
            return new_file_fail(file, error);
    }
    return true;
}

bool file_copy(const char *from, const char *to, struct error *error)
{
    const int fd = open(from, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct new_file file;
    struct stat status;
    bool ok = (fd >= 0 && fstat(fd, &status) == 0) || fail(error, "%s: %s", from, strerror(errno));

    if (ok && !is_copy_of(to, &status)) {
        ok = prepare_to_replace(to, error) && new_file_open(&file, to, error) &&
             new_file_close(&file, copy_bytes(fd, from, &file, error), error);
        if (ok)
            utimensat(AT_FDCWD, to, (struct timespec[]){status.st_atim, status.st_mtim}, 0);
    }
    if (fd >= 0)
        close(fd);
    return ok;
}

bool file_age(const char *path, double *seconds)
{
    struct stat status;

    if (stat(path, &status) != 0)
        return false;
    *seconds = MAX(difftime(time(NULL), status.st_mtime), 0);
    return true;
}

bool file_lock(const char *path, int *fd)
{
    make_folders(path);
    *fd = open(path, O_RDONLY | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0666);
    if (*fd < 0 || flock(*fd, LOCK_EX | LOCK_NB) == 0)
        return true;

    const bool is_held = errno == EWOULDBLOCK;

    close(*fd);
    *fd = -1;
    return !is_held;
}
