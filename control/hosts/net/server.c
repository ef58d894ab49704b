#include "control/hosts/net/server.h"

#include <errno.h>
#include <linux/sock_diag.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    /* All senders share the kernel's queue, so it is emptied faster than the packets are run. */
    DATAGRAMS_PER_TURN = 1024,
    BYTES_PER_TURN = 4 << 20,
    LARGEST_DATAGRAM = 65536,
    RECEIVE_BUFFER_BYTES = 4 << 20, /* the kernel grants up to net.core.rmem_max */
};

static void set_option(int fd, int level, int option, int value)
{
    setsockopt(fd, level, option, &value, sizeof value);
}

/* Returns the socket, or -1 with errno set. */
static int open_socket(const union address *address, int type)
{
    const int fd = socket(address->any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -1;
    if (address->any.sa_family == AF_INET6)
        set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    if (type == SOCK_STREAM)
        set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    else
        set_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_BYTES);
    if (bind(fd, &address->any, address_size(address)) == 0 &&
        (type == SOCK_DGRAM || listen(fd, SOMAXCONN) == 0))
        return fd;

    const int cause = errno;

    close(fd);
    errno = cause;
    return -1;
}

static bool listen_on(struct server *server, const union address *address, bool optional,
                      struct error *error)
{
    const int datagram_fd = open_socket(address, SOCK_DGRAM);
    const int listener_fd = datagram_fd < 0 ? -1 : open_socket(address, SOCK_STREAM);
    const int cause = errno;
    char text[PEER_NAME_SIZE];

    if (listener_fd >= 0) {
        server->datagram_fds[server->count] = datagram_fd;
        server->listener_fds[server->count++] = listener_fd;
        return true;
    }
    if (datagram_fd >= 0)
        close(datagram_fd);
    if (optional && (cause == EAFNOSUPPORT || cause == EADDRNOTAVAIL))
        return true;
    return fail(error, "cannot listen on %s (%s): %s", address_format(address, text),
                datagram_fd < 0 ? "UDP" : "TCP",
                cause == EADDRINUSE
                    ? "the port is already in use; stop what uses it, or pick another with --port"
                    : strerror(cause));
}

bool server_open(struct server *server, const struct ip_list *addresses, uint32_t port,
                 size_t packet_limit, struct packet_handler handler, struct error *error)
{
    *server = (struct server){.handler = handler};
    connections_init(&server->connections, packet_limit, handler);
    for (size_t i = 0; i < addresses->count; i++) {
        const union address address = address_make(&addresses->items[i], port);

        /* The default list names ::1, which a machine without IPv6 does not have. */
        const bool optional = server->count > 0 && address_is_loopback(&address);

        if (!listen_on(server, &address, optional, error)) {
            server_close(server);
            return false;
        }
    }
    return true;
}

void server_close(struct server *server)
{
    if (server->count > 0)
        connections_close(&server->connections);
    for (size_t i = 0; i < server->count; i++) {
        close(server->datagram_fds[i]);
        close(server->listener_fds[i]);
    }
    server->count = 0;
    buffer_free(&server->reply);
}

size_t server_watch(struct server *server, struct pollfd fds[SERVER_POLL_FDS], bool reading)
{
    for (size_t i = 0; i < server->count; i++) {
        fds[2 * i] = (struct pollfd){server->datagram_fds[i], reading ? POLLIN : 0, 0};
        fds[2 * i + 1] = (struct pollfd){server->listener_fds[i], POLLIN, 0};
    }
    return 2 * server->count +
           connections_watch(&server->connections, fds + 2 * server->count, reading);
}

static void read_datagrams(struct server *server, uint32_t socket)
{
    uint8_t data[LARGEST_DATAGRAM];
    size_t total = 0;

    for (int i = 0; i < DATAGRAMS_PER_TURN && total < BYTES_PER_TURN; i++) {
        union address address = {.v6 = {0}};
        socklen_t address_size = sizeof address;
        const ssize_t size = recvfrom(server->datagram_fds[socket], data, sizeof data, 0,
                                      &address.any, &address_size);

        if (size < 0)
            return;

        const struct peer peer = peer_make(TRANSPORT_UDP, socket, &address);

        if (server->handler.admits(server->handler.context, &peer))
            server->handler.on_packet(server->handler.context, &peer, data, (size_t)size);
        total += (size_t)size;
    }
}

void server_serve(struct server *server, const struct pollfd *fds)
{
    connections_serve(&server->connections, fds + 2 * server->count);
    for (size_t i = 0; i < server->count; i++) {
        if (fds[2 * i].revents)
            read_datagrams(server, (uint32_t)i);
        if (fds[2 * i + 1].revents)
            connections_accept(&server->connections, server->listener_fds[i]);
    }
}

/* Returns the socket from which a datagram can reach a peer that came over a connection. */
static uint64_t socket_for(const struct server *server, const union address *address)
{
    uint64_t found = server->count;

    for (size_t i = server->count; i-- > 0;) {
        union address own = {.v6 = {0}};

        getsockname(server->datagram_fds[i], &own.any, &(socklen_t){sizeof own});
        if (own.any.sa_family == address->any.sa_family &&
            (address_is_loopback(address) || !address_is_loopback(&own)))
            found = i;
    }
    return found;
}

struct peer server_destination(const struct server *server, const struct peer *peer, uint32_t port)
{
    const bool is_udp = peer->transport == TRANSPORT_UDP;
    const uint32_t chosen = port == 0 && is_udp ? server->reply_port : port;
    union address address = peer_address(peer);

    if (chosen == 0)
        return *peer;
    *(address.any.sa_family == AF_INET ? &address.v4.sin_port : &address.v6.sin6_port) =
        htons((uint16_t)chosen);
    return peer_make(TRANSPORT_UDP_PORT, is_udp ? peer_channel(peer) : socket_for(server, &address),
                     &address);
}

void server_send(struct server *server, const struct peer *peer, const struct message *message)
{
    const struct peer destination = server_destination(server, peer, 0);
    const uint64_t channel = peer_channel(&destination);
    const union address address = peer_address(&destination);

    server->reply.size = 0;
    message_encode(message, &server->reply);
    if (peer->transport == TRANSPORT_TCP)
        connections_send(&server->connections, channel, &server->reply);
    else if (peer->transport != TRANSPORT_NONE && channel < server->count)
        sendto(server->datagram_fds[channel], server->reply.data, server->reply.size, 0,
               &address.any, address_size(&address));
}

bool server_has_lost(const struct server *server, const struct peer *peer)
{
    return peer->transport == TRANSPORT_TCP &&
           !connections_is_open(&server->connections, peer_channel(peer));
}

uint64_t server_overflows(const struct server *server)
{
    uint64_t total = 0;

    for (size_t i = 0; i < server->count; i++) {
        uint32_t counters[SK_MEMINFO_VARS] = {0};
        socklen_t size = sizeof counters;

        getsockopt(server->datagram_fds[i], SOL_SOCKET, SO_MEMINFO, counters, &size);
        total += counters[SK_MEMINFO_DROPS];
    }
    return total;
}
