#include "control/formats/sound/sound_source.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/base/file.h"
#include "control/base/memory.h"

#define CANNOT_COPY "cannot copy it to a temporary file: %s; set TMPDIR, or give it as a file"

enum {
    PAUSE_MS = 250
};

static int open_temporary_in(const char *folder)
{
    char *path = format_text("%s/partiald-XXXXXX", folder);
    const int fd = mkostemp(path, O_CLOEXEC);

    if (fd >= 0)
        unlink(path);
    free(path);
    return fd;
}

/* /var/tmp comes before /tmp, which is often kept in memory. */
static int open_temporary(void)
{
    const char *folders[] = {getenv("TMPDIR"), "/var/tmp", "/tmp"};
    int fd = -1;

    for (size_t i = 0; i < COUNT_OF(folders) && fd < 0; i++)
        if (folders[i] && *folders[i])
            fd = open_temporary_in(folders[i]);
    return fd;
}

static bool attach(struct sound_source *source, const char *path, struct error *error)
{
    const bool is_input = strcmp(path, "-") == 0;
    struct stat status;

    source->fd =
        is_input ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    if (source->fd < 0 || fstat(source->fd, &status) != 0)
        return fail(error, "%s", strerror(errno));
    if (S_ISREG(status.st_mode)) {
        const off_t start = lseek(source->fd, 0, SEEK_CUR);

        source->by_name = !is_input;
        source->start = (uint64_t)CLAMP(start, 0, status.st_size);
        source->size = (uint64_t)status.st_size - source->start;
        return true;
    }
    source->pipe = source->fd;
    source->fd = open_temporary();
    return source->fd >= 0 || fail(error, CANNOT_COPY, strerror(errno));
}

struct sound_source *sound_source_open(const char *path, struct error *error)
{
    struct sound_source *source = allocate(1, sizeof *source);

    source->pipe = -1;
    if (attach(source, path, error))
        return source;
    sound_source_close(source);
    return NULL;
}

void sound_source_close(struct sound_source *source)
{
    if (source && source->fd >= 0)
        close(source->fd);
    if (source && source->pipe >= 0)
        close(source->pipe);
    free(source);
}

/* Adds the start of the window to the temporary file. */
static bool append(struct sound_source *source, size_t size, struct error *error)
{
    if (source->size + size > MAX_PIPED_BYTES)
        return fail(error, "longer than a pipe's limit of %d GiB; give it as a file",
                    (int)(MAX_PIPED_BYTES >> 30));
    if (!write_all(source->fd, source->window, size))
        return fail(error, CANNOT_COPY, strerror(errno));
    source->size += size;
    return true;
}

bool sound_source_fill(struct sound_source *source, uint64_t size, struct error *error)
{
    const uint64_t before = source->size;

    source->window_size = 0;
    while (source->pipe >= 0 && source->size < size) {
        struct pollfd input = {.fd = source->pipe, .events = POLLIN};

        if (poll(&input, 1, source->size > before ? PAUSE_MS : -1) == 0)
            break;

        const ssize_t got = read(source->pipe, source->window, sizeof source->window);

        if (got > 0 && !append(source, (size_t)got, error))
            return false;
        if (got < 0 && errno != EINTR && errno != EAGAIN)
            return fail(error, "%s", strerror(errno));
        if (got == 0) {
            close(source->pipe);
            source->pipe = -1;
        }
    }
    return true;
}

size_t sound_source_read(const struct sound_source *source, uint64_t at, void *to, size_t size)
{
    size_t done = 0;

    while (done < size) {
        const ssize_t got =
            pread(source->fd, (char *)to + done, size - done, (off_t)(source->start + at + done));

        if (got == 0 || (got < 0 && errno != EINTR))
            break;
        done += (size_t)MAX(got, 0);
    }
    return done;
}

const uint8_t *sound_source_peek(struct sound_source *source, uint64_t at, size_t size)
{
    if (at > source->size || size > source->size - at)
        return NULL;
    if (at < source->window_at || at + size > source->window_at + source->window_size) {
        source->window_at = at;
        source->window_size = sound_source_read(source, at, source->window, sizeof source->window);
    }
    const size_t offset = (size_t)(at - source->window_at);

    return offset + size <= source->window_size ? source->window + offset : NULL;
}

bool sound_source_has(struct sound_source *source, uint64_t at, const char *text)
{
    const uint8_t *bytes = sound_source_peek(source, at, strlen(text));

    return bytes && memcmp(bytes, text, strlen(text)) == 0;
}
