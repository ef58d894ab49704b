#include "control/hosts/net/stream.h"

#include <errno.h>
#include <sys/socket.h>

static size_t receive(int fd, void *data, size_t size, int flags)
{
    const ssize_t received = recv(fd, data, size, flags | MSG_DONTWAIT);

    return received > 0 ? (size_t)received : 0;
}

size_t stream_peek(int fd, void *data, size_t size)
{
    return receive(fd, data, size, MSG_PEEK);
}

size_t stream_read(int fd, void *data, size_t size)
{
    return receive(fd, data, size, 0);
}

ssize_t stream_write(int fd, const void *data, size_t size)
{
    const ssize_t sent = send(fd, data, size, MSG_NOSIGNAL | MSG_DONTWAIT);

    return sent < 0 && errno == EAGAIN ? 0 : sent;
}
