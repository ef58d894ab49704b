/* Reads and writes of a connected socket that another layer holds. None waits. Any thread. */
#pragma once

#include <sys/types.h>

#include "engine/shared/common.h"

/* These two return how many bytes they have copied. A peek leaves them to be read again. */
size_t stream_peek(int fd, void *data, size_t size);
size_t stream_read(int fd, void *data, size_t size);

/* Returns how many bytes the socket has taken, which may be 0, or -1 if it is broken. */
ssize_t stream_write(int fd, const void *data, size_t size);
