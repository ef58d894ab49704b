#include "control/hosts/net/tcp.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/base/sleep.h"
#include "control/osc/message.h"

enum {
    READ_BYTES = 32768,    /* the most that is read from one connection in one turn */
    MODEST_BYTES = 32768,  /* a connection may always hold this much */
    REPLY_BYTES = 2 << 20, /* the most unsent output that one connection may have */
    SHARED_PACKETS = 4,    /* all connections together hold at most this many full packets */
};

#define STALL_NS (STALL_SECONDS * NS_PER_SECOND)
#define DEAD_NS (DEAD_SECONDS * NS_PER_SECOND)
#define LINGER_NS NS_PER_SECOND
#define FIRST_BYTE_NS (NS_PER_SECOND / 4) /* how long a refusal waits to learn the framing */

#define NOT_ALLOWED "this address is not in the daemon's osc.allow"

void connections_init(struct connections *all, size_t packet_limit, struct packet_handler handler)
{
    *all = (struct connections){.handler = handler, .packet_limit = packet_limit};
    for (size_t i = 0; i < CONNECTION_ENTRIES; i++)
        all->items[i].fd = -1;
}

static void write_output(struct connection *connection)
{
    struct buffer *output = &connection->output;
    const ssize_t sent =
        output->size ? send(connection->fd, output->data, output->size, MSG_NOSIGNAL) : 0;

    if (sent > 0) {
        buffer_drop_front(output, (size_t)sent);
        connection->progress_ns = monotonic_ns();
    }
    if (output->size == 0 || (sent < 0 && errno != EAGAIN))
        buffer_free(output);
}

static void disconnect(struct connection *connection)
{
    write_output(connection);
    close(connection->fd);
    buffer_free(&connection->input.packet);
    buffer_free(&connection->output);
    *connection = (struct connection){.fd = -1};
}

static void dismiss(struct connections *all, struct connection *connection, const char *cause)
{
    all->handler.on_trouble(all->handler.context, &connection->peer, cause);
    disconnect(connection);
}

/* An HTTP method starts with a capital letter, as neither kind of OSC framing does. */
static bool starts_http(uint8_t first)
{
    return first >= 'A' && first <= 'Z';
}

/* Tells a client why it is turned away, in the framing of what it has sent, if anything. */
static void turn_away(struct connections *all, struct connection *connection)
{
    const struct arg args[] = {arg_text("-"), arg_text(connection->refusal)};
    uint8_t chunk[READ_BYTES]; /* closing with input unread would reset the connection */
    const ssize_t size = recv(connection->fd, chunk, sizeof chunk, 0);
    struct buffer packet = {0};
    struct error unused;

    if (size > 0 && starts_http(*chunk)) {
        buffer_print(&connection->output,
                     "HTTP/1.1 %s\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n%s\n",
                     strcmp(connection->refusal, NOT_ALLOWED) == 0 ? "403 Forbidden"
                                                                   : "503 Service Unavailable",
                     connection->refusal);
        disconnect(connection);
        return;
    }
    if (size > 0)
        deframer_feed(&connection->input, &(const uint8_t *){chunk}, chunk + 1, all->packet_limit,
                      &unused);
    message_encode(&(struct message){"/fail", args, COUNT_OF(args)}, &packet);
    frame_append(&connection->output, connection->input.framing, &packet);
    buffer_free(&packet);
    disconnect(connection);
}

/* Returns a free entry for a client that will be turned away. */
static struct connection *find_refusal_place(struct connections *all)
{
    struct connection *oldest = all->items + MAX_CONNECTIONS;

    for (struct connection *c = oldest; c < all->items + CONNECTION_ENTRIES; c++) {
        if (c->fd < 0)
            return c;
        if (c->progress_ns < oldest->progress_ns)
            oldest = c;
    }
    turn_away(all, oldest);
    return oldest;
}

void connections_close(struct connections *all)
{
    for (size_t i = 0; i < CONNECTION_ENTRIES; i++)
        if (all->items[i].fd >= 0)
            disconnect(&all->items[i]);
}

/*
 * Returns a free entry, or NULL. If all are taken, it closes the oldest connection that has
 * finished or has never sent a packet.
 */
static struct connection *find_place(struct connections *all)
{
    struct connection *oldest = NULL;

    for (struct connection *c = all->items; c < all->items + MAX_CONNECTIONS; c++) {
        if (c->fd < 0)
            return c;
        if ((c->finished || !c->spoke) &&
            (!oldest || peer_channel(&c->peer) < peer_channel(&oldest->peer)))
            oldest = c;
    }
    if (oldest && oldest->finished)
        disconnect(oldest);
    else if (oldest)
        dismiss(all, oldest, "too many connections, and this one has sent nothing");
    return oldest;
}

void connections_accept(struct connections *all, int listener_fd)
{
    union address address = {.v6 = {0}};
    socklen_t size = sizeof address;
    const int fd = accept4(listener_fd, &address.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    const struct peer peer = peer_make(TRANSPORT_TCP, ++all->serial, &address);
    const int on = 1;

    if (fd < 0)
        return;

    const bool is_allowed = all->handler.admits(all->handler.context, &peer);
    struct connection *connection = is_allowed ? find_place(all) : NULL;

    if (!connection) {
        if (is_allowed)
            all->handler.on_trouble(all->handler.context, &peer, TOO_MANY_CONNECTIONS);
        *find_refusal_place(all) =
            (struct connection){.fd = fd,
                                .peer = peer,
                                .progress_ns = monotonic_ns(),
                                .refusal = is_allowed ? TOO_MANY_CONNECTIONS : NOT_ALLOWED};
        return;
    }
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
    *connection = (struct connection){.fd = fd, .peer = peer, .progress_ns = monotonic_ns()};
}

size_t connections_watch(struct connections *all, struct pollfd *fds, bool reading)
{
    all->watched_count = 0;
    for (struct connection *c = all->items; c < all->items + CONNECTION_ENTRIES; c++) {
        if (c->fd < 0)
            continue;
        write_output(c);

        const bool is_held = !reading || (all->handler.has_backlog &&
                                          all->handler.has_backlog(all->handler.context, &c->peer));
        const bool writing = c->output.size > 0;
        const bool listening = !is_held && !c->finished && c->output.size < MODEST_BYTES;
        const short events = (short)((listening ? POLLIN : 0) | (writing ? POLLOUT : 0));

        if (is_held && !writing) /* a wait that the server causes is not the client's stall */
            c->progress_ns = monotonic_ns();
        fds[all->watched_count] = (struct pollfd){events ? c->fd : -1, events, 0};
        all->watched[all->watched_count++] = c;
    }
    return all->watched_count;
}

static size_t held_bytes(const struct connection *connection)
{
    return connection->input.packet.size + connection->output.size;
}

static bool holds_too_much(const struct connections *all, const struct connection *connection)
{
    size_t total = 0;

    if (held_bytes(connection) <= MODEST_BYTES)
        return false;
    for (size_t i = 0; i < CONNECTION_ENTRIES; i++)
        total += held_bytes(&all->items[i]);
    return connection->output.size >= REPLY_BYTES || total > SHARED_PACKETS * all->packet_limit;
}

static bool hand_over_http(struct connections *all, struct connection *connection)
{
    uint8_t first;

    if (!all->handler.on_http || connection->input.framing != FRAMING_UNKNOWN ||
        recv(connection->fd, &first, 1, MSG_PEEK) != 1 || !starts_http(first))
        return false;
    if (all->handler.on_http(all->handler.context, &connection->peer, connection->fd)) {
        *connection = (struct connection){.fd = -1};
    } else {
        connection->refusal = "too many web connections; close one";
        all->handler.on_trouble(all->handler.context, &connection->peer, connection->refusal);
        buffer_free(&connection->output); /* that has queued a /fail, which is not HTTP */
        turn_away(all, connection);
    }
    return true;
}

static void read_input(struct connections *all, struct connection *connection)
{
    uint8_t chunk[READ_BYTES];
    const ssize_t size = recv(connection->fd, chunk, sizeof chunk, 0);
    const uint8_t *data = chunk;
    struct deframer *input = &connection->input;
    struct error error;
    enum deframe_result result;

    if (size < 0 && errno == EAGAIN)
        return;
    connection->progress_ns = monotonic_ns();
    if (size <= 0) {
        connection->finished = true;
        if (deframer_is_busy(input))
            dismiss(all, connection, "malformed: the connection ended inside a packet");
        return;
    }
    while ((result = deframer_feed(input, &data, chunk + size, all->packet_limit, &error)) ==
           DEFRAME_PACKET) {
        connection->spoke = true;
        all->handler.on_packet(all->handler.context, &connection->peer, input->packet.data,
                               input->packet.size);
        deframer_next(input);
    }
    if (result == DEFRAME_BROKEN)
        dismiss(all, connection, error.text);
}

static int64_t deadline(const struct connection *connection)
{
    if (connection->refusal)
        return connection->progress_ns + FIRST_BYTE_NS;
    if (connection->output.size > 0 || deframer_is_busy(&connection->input))
        return connection->progress_ns + STALL_NS;
    return connection->finished ? connection->progress_ns + LINGER_NS : NO_DEADLINE;
}

/* The kernel knows when it last heard from the other machine, be it only the answer to a ping. */
static bool is_dead(struct connection *connection)
{
    struct tcp_info info = {0};

    if (connection->silent_ns == 0 || monotonic_ns() < connection->silent_ns)
        return false;
    getsockopt(connection->fd, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){sizeof info});

    const int64_t silence_ns = MIN(info.tcpi_last_ack_recv, info.tcpi_last_data_recv) * NS_PER_MS;

    connection->silent_ns = monotonic_ns() + DEAD_NS - silence_ns;
    return silence_ns >= DEAD_NS;
}

static void enforce_limits(struct connections *all, struct connection *connection)
{
    if (is_dead(connection))
        dismiss(all, connection, "the client's machine does not answer a ping");
    else if (holds_too_much(all, connection))
        dismiss(all, connection, "too much unfinished input or unread output");
    else if (monotonic_ns() < deadline(connection))
        return;
    else if (connection->output.size > 0)
        dismiss(all, connection, "the connection stalled: it does not read its replies");
    else if (deframer_is_busy(&connection->input))
        dismiss(all, connection, "the connection stalled inside a packet");
    else if (all->handler.awaits_reply(all->handler.context, &connection->peer))
        connection->progress_ns = monotonic_ns();
    else
        disconnect(connection);
}

void connections_serve(struct connections *all, const struct pollfd *fds)
{
    for (size_t i = 0; i < all->watched_count; i++) {
        struct connection *connection = all->watched[i];

        if (connection->refusal) {
            if (fds[i].revents || monotonic_ns() >= deadline(connection))
                turn_away(all, connection);
            continue;
        }
        if ((fds[i].events & POLLIN) && (fds[i].revents & ~POLLOUT) &&
            !hand_over_http(all, connection))
            read_input(all, connection);
        if (connection->fd >= 0)
            enforce_limits(all, connection);
    }
}

void connections_send(struct connections *all, uint64_t serial, const struct buffer *packet)
{
    for (struct connection *c = all->items; c < all->items + CONNECTION_ENTRIES; c++) {
        if (peer_channel(&c->peer) != serial || c->output.size >= REPLY_BYTES)
            continue;
        if (c->output.size == 0)
            c->progress_ns = monotonic_ns();
        frame_append(&c->output, c->input.framing, packet);
    }
}

void connections_ping(struct connections *all, uint64_t serial)
{
    for (struct connection *c = all->items; c < all->items + MAX_CONNECTIONS; c++) {
        if (peer_channel(&c->peer) != serial)
            continue;
        setsockopt(c->fd, IPPROTO_TCP, TCP_KEEPIDLE, &(int){PING_SECONDS}, sizeof(int));
        setsockopt(c->fd, IPPROTO_TCP, TCP_KEEPINTVL, &(int){1}, sizeof(int));
        setsockopt(c->fd, IPPROTO_TCP, TCP_KEEPCNT, &(int){DEAD_SECONDS}, sizeof(int));
        c->silent_ns = monotonic_ns() + DEAD_NS;
    }
}

bool connections_is_open(const struct connections *all, uint64_t serial)
{
    for (const struct connection *c = all->items; c < all->items + MAX_CONNECTIONS; c++)
        if (peer_channel(&c->peer) == serial)
            return !c->finished;
    return false;
}

int64_t connections_deadline(const struct connections *all)
{
    int64_t earliest = NO_DEADLINE;

    for (size_t i = 0; i < CONNECTION_ENTRIES; i++) {
        const int64_t due = deadline(&all->items[i]);

        earliest = MIN(earliest, due);
        if (all->items[i].silent_ns != 0)
            earliest = MIN(earliest, all->items[i].silent_ns);
    }
    return earliest;
}
