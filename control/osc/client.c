#include "control/osc/client.h"

#include <errno.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/osc/framing.h"

enum {
    DATAGRAM_LIMIT = 65000,
    REPLY_LIMIT = 1 << 20
};

struct exchange {
    struct buffer *packets;
    size_t count;
    bool stream;
    reply_handler *handler;
    void *context;
    struct decoder decoder;
};

/* These return 0 or an errno. */
static int send_packets(int fd, const struct exchange *exchange)
{
    for (size_t i = 0; i < exchange->count; i++) {
        struct buffer framed = {0};
        const struct buffer *data = exchange->stream ? &framed : &exchange->packets[i];

        if (exchange->stream)
            frame_append(&framed, FRAMING_LENGTH, &exchange->packets[i]);

        const int result = send(fd, data->data, data->size, MSG_NOSIGNAL) < 0 ? errno : 0;

        buffer_free(&framed);
        if (result != 0 && result != EPIPE && result != ECONNRESET) /* a /fail may say why */
            return result;
    }
    return 0;
}

static bool handle(struct exchange *exchange, const uint8_t *data, size_t size)
{
    struct message reply;
    struct error ignored;

    return message_decode(&exchange->decoder, data, size, &reply, &ignored) &&
           exchange->handler(exchange->context, &reply);
}

static int receive_replies(int fd, struct exchange *exchange)
{
    uint8_t chunk[65536];
    struct deframer deframer = {0};
    struct error ignored;
    bool done = false;
    int result = 0;

    while (!done && result == 0) {
        const ssize_t size = recv(fd, chunk, sizeof chunk, 0);
        const uint8_t *data = chunk;

        if (size < 0 || (size == 0 && exchange->stream))
            result = size < 0 ? errno : ECONNRESET;
        else if (!exchange->stream)
            done = handle(exchange, chunk, (size_t)size);
        while (exchange->stream && !done && result == 0 &&
               deframer_feed(&deframer, &data, chunk + size, REPLY_LIMIT, &ignored) ==
                   DEFRAME_PACKET) {
            done = handle(exchange, deframer.packet.data, deframer.packet.size);
            deframer_next(&deframer);
        }
    }
    buffer_free(&deframer.packet);
    return result;
}

static int try_address(const struct addrinfo *address, double timeout, struct exchange *exchange)
{
    const long microseconds = (long)(timeout * 1e6);
    const struct timeval limit = {microseconds / 1000000, microseconds % 1000000};
    const int fd = socket(address->ai_family, address->ai_socktype | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return errno;
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);

    int result = connect(fd, address->ai_addr, address->ai_addrlen) < 0 ? errno : 0;

    if (result == 0)
        result = send_packets(fd, exchange);
    if (result == 0)
        result = receive_replies(fd, exchange);
    close(fd);
    return result;
}

static bool converse(const struct client *client, struct exchange *exchange, struct error *error)
{
    const struct addrinfo hints = {.ai_socktype = exchange->stream ? SOCK_STREAM : SOCK_DGRAM};
    struct addrinfo *addresses = NULL;
    char port[16];
    int result = ECONNREFUSED;

    snprintf(port, sizeof port, "%u", client->port);

    const int unknown = getaddrinfo(client->host, port, &hints, &addresses);

    if (unknown)
        return fail(error, "cannot find the host '%.64s': %s", client->host, gai_strerror(unknown));

    /* After a time-out the message may have acted, so only a refusal moves on to the next. */
    for (const struct addrinfo *a = addresses; a && result != 0 && result != EAGAIN; a = a->ai_next)
        result = try_address(a, client->timeout, exchange);
    freeaddrinfo(addresses);
    return result == 0 ||
           fail(error, "no daemon answers at %.64s, port %s (%s); is partiald running?",
                client->host, port, result == EAGAIN ? "no reply" : strerror(result));
}

bool client_ask(const struct client *client, const struct message *messages, size_t count,
                reply_handler *handler, void *context, struct error *error)
{
    struct exchange exchange = {
        .packets = allocate(count, sizeof(struct buffer)),
        .count = count,
        .handler = handler,
        .context = context,
    };

    for (size_t i = 0; i < count; i++) {
        message_encode(&messages[i], &exchange.packets[i]);
        exchange.stream |= exchange.packets[i].size > DATAGRAM_LIMIT;
    }
    const bool ok = converse(client, &exchange, error);

    for (size_t i = 0; i < count; i++)
        buffer_free(&exchange.packets[i]);
    free(exchange.packets);
    decoder_free(&exchange.decoder);
    return ok;
}
